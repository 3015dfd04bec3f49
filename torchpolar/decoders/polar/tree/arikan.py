"""The tree of a code with Arıkan's kernel."""

from typing import Self

from torchpolar.codes.layout import Layout


class ArikanTree:
    def __init__(self, layout: Layout, exact: bool) -> None:
        self.layout, self.exact = layout, exact
        self.stages = layout.length.bit_length() - 1

    def arikan(self, feature: str) -> Self:
        return self
