"""The belief-propagation decoder."""

from collections.abc import Iterator, Sequence
from typing import Any, ClassVar

import numpy as np
from torch import Tensor

from torchpolar.codes.polar import PolarCode
from torchpolar.decoders.backends.rows import Rows
from torchpolar.decoders.base import LLR_MAX
from torchpolar.decoders.polar.iterative.base import CHECK_OFFSET, CHECK_SCALE, IterativeDecoder
from torchpolar.decoders.polar.iterative.bp import launch as bp
from torchpolar.decoders.polar.iterative.bp.graphs import build_graphs, choose_maps, known_bits
from torchpolar.decoders.polar.iterative.bp.rounds_jit import decode_compiled
from torchpolar.decoders.polar.iterative.bp.tensors import propagate
from torchpolar.runtime.launch import Launch


class BPDecoder(IterativeDecoder):
    """Belief propagation on the polar factor graph.

    An iteration sweeps from x to u and back. With (a, b) the messages entering a butterfly and
    (a′, b′) those coming the other way, it sends on f(a, b + b′) and f(a, a′) + b, where f is the
    check-node rule, shrunk by `offset` and multiplied by `scale`.

    The message comes from the decisions on u, or on x for a systematic code, and the codeword
    from those on x. `success` means that the two agree and pass the CRC. An ensemble encodes each
    graph's decisions on u again, and returns one of those words. Beside `llr_updates`, `.work`
    counts `iterations`, over all graphs. The exact rule and an offset need LLRs on their true
    scale.

    Args:
        code: The code.
        iterations: Rounds on each graph.
        check_node: "minsum", or "exact" for sum-product.
        scale: The factor of scaled min-sum.
        offset: The offset of offset min-sum.
        early_stop: End a frame's rounds at its first success.
        graphs: Decode on this many permuted graphs, and take the one whose decisions on u give
            the likeliest word that passes the CRC. Or a list of graphs, each the images of
            1, 2, 4, … under a linear map of the index bits: [2, 1, 4] swaps two stages.
        backend, llr_max, chunk_size: As for `SCDecoder`.

    >>> import torch
    >>> decoder = BPDecoder(PolarCode(8, [3, 5, 6, 7]), iterations=3)
    >>> decoder(torch.tensor([-2.0, 1.0, 0.5, 3.0, 2.0, -1.0, 2.0, -2.0]))
    tensor([1, 0, 1, 1], dtype=torch.int8)
    """

    _assignable: ClassVar = {"scale": CHECK_SCALE, "offset": CHECK_OFFSET}
    _backends = ("numba", "triton", "torch")
    _known: Tensor

    def __init__(
        self,
        code: PolarCode,
        iterations: int = 20,
        *,
        check_node: str = "minsum",
        scale: float = 1.0,
        offset: float = 0.0,
        early_stop: bool = False,
        graphs: int | Sequence[Sequence[int]] = 1,
        backend: str = "auto",
        llr_max: float = LLR_MAX,
        chunk_size: int | None = None,
    ) -> None:
        super().__init__(code, check_node, backend, llr_max, chunk_size)
        self._refuse_constraints()
        self.scale, self.offset = scale, offset
        self._maps = choose_maps(self._layout.unfrozen, graphs)
        built = build_graphs(self._layout.unfrozen, self._maps)
        self._known_array, self._tables = known_bits(built), built.for_compiled(self._layout)
        self._add_table("_known", self._known_array)
        self._round_updates = 2 * self._known_array[0].size
        self._set_up(iterations, early_stop, built)

    def _minds_scale(self) -> bool:
        return self._exact or self.offset > 0

    def settings(self) -> dict[str, Any]:
        graphs = [list(images) for images in self._maps] if self._permuted else 1
        return {
            **super().settings(),
            "scale": self.scale,
            "offset": self.offset,
            "graphs": graphs,
        }

    def _weights(self) -> Tensor | float:
        """The factors on the results of f: one, or `[iterations, 2, stages or 1, n or 1]`."""
        return self.scale

    def _rounds(self, channel: Tensor) -> Iterator[tuple[Tensor, Tensor]]:
        weights, known = self._weights(), self._known.to(channel.device)
        if isinstance(weights, Tensor):
            weights = weights.to(channel)
        return propagate(channel, known, weights, self.iterations, self._exact, self.offset)

    def _lacks_on_triton(self) -> str | None:
        return f"BP beyond n = {bp.MAX_LENGTH}" if self._length > bp.MAX_LENGTH else None

    def _launches(self, llr: Tensor, rows: Rows) -> list[Launch]:
        return [bp.launch(self, llr, rows)]

    def _run_compiled(self, channel: np.ndarray, outputs: tuple[np.ndarray, ...]) -> bool:
        weights = self._weights()
        values = (
            weights.float().numpy(force=True)
            if isinstance(weights, Tensor)
            else [[[[weights]]] * 2]
        )
        return decode_compiled(
            channel,
            outputs,
            self._tables,
            self._known_array,
            np.ascontiguousarray(values, np.float32),
            self.iterations,
            bool(self.early_stop),
            self._exact or None,
            self.offset or None,
            self.llr_max,
        )
