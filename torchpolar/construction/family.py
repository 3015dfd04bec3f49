"""Many polar codes in little space."""

from collections.abc import Iterable, Iterator

from torchpolar.codes.polar import PolarCode, has_large_kernels
from torchpolar.construction.compact import compress, expand
from torchpolar.runtime import arguments
from torchpolar.runtime.files import (
    Fields,
    PathLike,
    blame,
    check_fields,
    read_document,
    write_document,
)

VERSION, MAX_CODES = 1, 2**16


class CodeFamily:
    """Polar codes and subcodes, each kept as a compact specification and built again on demand.

    `family[i]` is the i-th code, and `family[n, k]` the first of that size. Nothing is lost: a CRC,
    rate matching and other options are kept beside the specification, as they are.

    Args:
        codes: Polar codes with Arıkan's kernel, of mother length up to 2^16.

    >>> import torchpolar as tp
    >>> family = CodeFamily(tp.design_polar(1024, k) for k in (256, 512))
    >>> family.size < 50, family.full_size, family[1024, 512] == tp.design_polar(1024, 512)
    (True, 1286, True)
    """

    def __init__(self, codes: Iterable[PolarCode] = ()) -> None:
        self._entries = [_entry(code) for code in codes]
        arguments.integer("the number of codes", len(self._entries), 0, MAX_CODES)

    def __len__(self) -> int:
        return len(self._entries)

    def __iter__(self) -> Iterator[PolarCode]:
        return map(_code, self._entries)

    def __getitem__(self, key: int | tuple[int, int]) -> PolarCode:
        if not isinstance(key, tuple):
            return _code(
                self._entries[arguments.integer("a code's index", key, -len(self), len(self) - 1)]
            )
        for entry in self._entries:
            if (entry["n"], entry["k"]) == key:
                return _code(entry)
        raise KeyError(f"the family has no code with (n, k) = {key}")

    def __eq__(self, other: object) -> bool:
        return list(self) == list(other) if isinstance(other, CodeFamily) else NotImplemented

    def __repr__(self) -> str:
        return f"CodeFamily({len(self)} codes in {self.size} integers)"

    @property
    def size(self) -> int:
        """The integers in the compact specifications."""
        return sum(len(entry["specification"]) for entry in self._entries)

    @property
    def full_size(self) -> int:
        """The integers in plain lists of the frozen symbols and the constraints' terms."""
        return sum(
            3 + len(code.frozen_set) + sum(1 + len(terms) for terms in code.constraints.values())
            for code in self
        )

    def save(self, path: PathLike) -> None:
        """Write the family as JSON, atomically."""
        write_document(path, "family", VERSION, {"codes": self._entries})

    @classmethod
    def load(cls, path: PathLike) -> "CodeFamily":
        """Read what `save` wrote. Each code is checked against its digest when it is built."""
        fields, family = read_document(path, "family", VERSION), cls()
        with blame(path):
            check_fields("a family", fields, {"codes"}, set())
            if not isinstance(fields["codes"], list) or len(fields["codes"]) > MAX_CODES:
                raise ValueError(f"codes must be a list of up to {MAX_CODES} entries")
            for entry in fields["codes"]:
                check_fields(
                    "a code", entry, {"n", "k", "specification", "options", "digest"}, set()
                )
                if not isinstance(entry["specification"], list) or not isinstance(
                    entry["options"], dict
                ):
                    raise ValueError(
                        "a code's specification must be a list, and its options a mapping"
                    )
        family._entries = fields["codes"]
        return family


def _entry(code: PolarCode) -> Fields:
    if not isinstance(code, PolarCode):
        raise TypeError(f"a family holds PolarCodes, got {type(code).__name__}; see as_polar")
    if has_large_kernels(code):
        raise ValueError(f"a family holds codes with Arıkan's kernel, got {code}; use save_code")
    plain = {"type", "n", "info_set", "constraints"}
    options = {name: value for name, value in code.to_dict().items() if value and name not in plain}
    sizes = {"n": code.n, "k": code.k}
    return {
        **sizes,
        "specification": compress(code),
        "options": options,
        "digest": code._digest[:8],
    }


def _code(entry: Fields) -> PolarCode:
    with blame(f"the family's ({entry['n']},{entry['k']}) code"):
        info_set, constraints = expand(entry["specification"])
        fields = {
            "type": "polar",
            "n": entry["n"],
            "info_set": info_set,
            "constraints": constraints,
        }
        code = PolarCode.from_dict(entry["options"] | fields)
        if (code._digest[:8], code.k) != (entry["digest"], entry["k"]):
            raise ValueError("it does not match its digest, so the file is damaged")
    return code
