"""Product codes."""

from torch import Tensor

from torchpolar.codes.structured import StructuredCode, binary_part, stored_arguments
from torchpolar.codes.value import MatrixCode
from torchpolar.runtime.files import Fields


class ProductCode(StructuredCode):
    """Arrays, sent row by row, whose rows are words of one code and whose columns of another.

    Lengths, dimensions and distances multiply, and G is `columns`' G ⊗ `rows`' G.

    >>> import torchpolar as tp
    >>> code = ProductCode(tp.hamming(3), tp.single_parity_check(3))
    >>> code.n, code.k, tp.analysis.minimum_distance(code)
    (21, 8, 6)
    """

    rows: MatrixCode
    columns: MatrixCode

    def __init__(self, rows: MatrixCode, columns: MatrixCode) -> None:
        rows, columns = binary_part("rows", rows), binary_part("columns", columns)
        self._define(rows.n * columns.n, rows.k * columns.k, rows=rows, columns=columns)

    def _encode(self, bits: Tensor) -> Tensor:
        wide = self.rows.encode(bits.unflatten(-1, (self.columns.k, self.rows.k)))
        return self.columns.encode(wide.mT).mT.flatten(-2)

    def to_dict(self) -> Fields:
        """The code as plain data, for JSON or a checkpoint."""
        return {"type": "product", "rows": self.rows.to_dict(), "columns": self.columns.to_dict()}

    @classmethod
    def from_dict(cls, fields: Fields) -> "ProductCode":
        """The inverse of `to_dict`."""
        return cls(**stored_arguments("product", fields, {"rows", "columns"}, set()))
