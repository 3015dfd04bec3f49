"""How a file numbers the subchannels: from 0 or from 1, and with the index bits reversed or not."""

import numpy as np

from torchpolar.codes.polar import PolarCode
from torchpolar.codes.value import CodeValue
from torchpolar.construction.patterns import bit_reversal
from torchpolar.reliability.sequences import polarization_weights
from torchpolar.runtime import arguments


def from_zero(indices: np.ndarray, length: int, base: int | None) -> np.ndarray:
    """Distinct indices counted from 0. The file tells its base if it holds 0 or `length`."""
    if base is None:
        if indices.min() > 0 and indices.max() < length:
            raise ValueError(
                f"it holds neither 0 nor {length}, so its indices may count from 0 or from 1; "
                "give base=0 or base=1"
            )
        base = min(int(indices.min()), 1)
    base = arguments.integer("base=", base, 0, 1)
    if len(outside := indices[(indices < base) | (indices >= length + base)]):
        raise ValueError(f"the index {outside[0]} is outside {base} to {length + base - 1}")
    if (counts := np.bincount(indices)).max() > 1:
        raise ValueError(f"the index {counts.argmax()} comes more than once")
    return indices - base


def plausibility(merits: np.ndarray) -> float:
    """How well a merit for each subchannel agrees with polarization."""
    return float(merits @ polarization_weights(len(merits)))


def is_inverted(merits: np.ndarray) -> bool:
    """Whether the worst subchannels have the most merit, with the index bits in either order."""
    both = merits.astype(float) + merits[bit_reversal(len(merits))]
    return plausibility(both - both.mean()) < -1e-9


def in_natural_order(merits: np.ndarray, bit_reversed: bool | None) -> np.ndarray:
    """A mask or ranks with our numbering. If the reversed one fits better, the user must say."""
    mirrored = merits[bit_reversal(len(merits))]
    if bit_reversed is not None:
        return mirrored if arguments.flag("bit_reversed=", bit_reversed) else merits
    if plausibility(mirrored) > plausibility(merits) * (1 + 1e-12) and not is_inverted(merits):
        raise ValueError(
            "it gives a better polar code with its index bits reversed; give bit_reversed=True to "
            "reverse them, or bit_reversed=False to take them as they are"
        )
    return merits


def unfrozen_of(code: CodeValue, what: str, also: tuple[str, ...] = ()) -> np.ndarray:
    """The information set as a mask, if that with k, the CRC and `systematic` is all the code.

    The file may `also` hold other fields.
    """
    if not isinstance(code, PolarCode):
        raise TypeError(f"{what} needs a PolarCode, got {type(code).__name__}")
    if extras := code.to_dict().keys() - {"type", "n", "info_set", "crc", "systematic", *also}:
        raise ValueError(f"{what} cannot hold this code's {min(extras)}; save it as .json")
    return code._layout.unfrozen
