"""The tree of a code with Arıkan's kernel."""

from typing import Self

from torchpolar.codes.layout import Layout
from torchpolar.decoders.polar.tree.schedule import Schedule
from torchpolar.decoders.polar.tree.steps_jit import Arithmetic


class ArikanTree:
    def __init__(self, layout: Layout, exact: bool) -> None:
        self.layout, self.exact = layout, exact
        self.stages = layout.length.bit_length() - 1

    def compiled(self, schedule: Schedule, rule: Arithmetic | None) -> tuple[object, ...]:
        """The arguments from `schedule` to `checks` of each compiled walk."""
        reading = self.layout.systematic, self.layout.runs_to_message, self.layout.packed_checks
        return schedule.table, schedule.dynamic_tables, self.exact or None, rule, *reading

    def arikan(self, feature: str) -> Self:
        return self
