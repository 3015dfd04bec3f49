"""The partitioned neural decoder."""

import itertools
from collections.abc import Sequence
from dataclasses import KW_ONLY
from typing import Annotated, Any

import torch
from torch import Tensor, nn

from torchpolar.algebra import gf2
from torchpolar.codes.polar import check_length
from torchpolar.decoders.common.llr import score, signs_of, transform_llrs
from torchpolar.decoders.common.llr_jit import CERTAIN
from torchpolar.decoders.common.weights import check_weight_count
from torchpolar.decoders.polar.base import PolarDecoder
from torchpolar.decoders.polar.partitioned.networks import BlockNetwork
from torchpolar.decoders.polar.tree.schedule import BLOCK, RATE_0, RATE_1, Schedule
from torchpolar.decoders.polar.tree.tensors import walk
from torchpolar.decoders.results import Decoded, Soft, counter
from torchpolar.runtime import arguments
from torchpolar.runtime.declared import fixed

MAX_BLOCK_SIZE, MAX_LAYERS, MAX_NETWORKS = 256, 16, 1024


def _widths(name: str, hidden: object) -> list[int]:
    if not isinstance(hidden, Sequence) or not 0 < len(hidden) <= MAX_LAYERS:
        raise ValueError(f"{name} must list 1 to {MAX_LAYERS} widths, such as [128, 128]")
    return [arguments.integer(f"a width in {name}", width, 1) for width in hidden]


class PartitionedNeuralDecoder(PolarDecoder):
    """SC down to blocks of `block_size` symbols, where fully connected networks take over.

    Each block with both frozen and information symbols has its own network, in `.networks`. Its
    decisions, with the frozen symbols put right, go back into the SC tree. The networks start
    from random weights, so this decoder needs training. It has only the torch back end. It needs
    LLRs on their true scale, as in training.

    Args:
        code: The code.
        block_size: A power of two up to 256; at most n is used.
        hidden: The widths of each network's hidden layers.
        check_node, backend, llr_max, chunk_size: As for `SCDecoder`.

    >>> import torchpolar as tp
    >>> list(PartitionedNeuralDecoder(tp.PolarCode(8, [3, 5, 6, 7]), block_size=4).networks)
    ['0', '4']
    """

    block_size: Annotated[int, fixed(arguments.integer, 2, MAX_BLOCK_SIZE)] = 16
    _: KW_ONLY
    hidden: Annotated[Sequence[int], fixed(_widths)] = (128, 128)

    _backends = ("torch",)
    _counters = ("llr_updates",)

    def _derive(self) -> None:
        super()._derive()
        self._refuse_constraints()
        unfrozen = self._layout.unfrozen
        size = min(check_length(self.block_size, "block_size"), len(unfrozen))
        self._fix(block_size=size)
        self._schedule = Schedule(self._layout, (RATE_1,), frozen_llrs=False, block_size=size)
        starts = self._schedule.table[self._schedule.table[:, 0] == BLOCK, 2].tolist()
        arguments.integer("the number of blocks that need a network", len(starts), 0, MAX_NETWORKS)
        widest = itertools.pairwise([2 * size, *self.hidden, size])
        check_weight_count(len(starts) * sum((a + 1) * b for a, b in widest))
        self.networks = nn.ModuleDict()
        for start in starts:
            frozen = [index for index in range(size) if not unfrozen[start + index]]
            self.networks[str(start)] = BlockNetwork(size, frozen, list(self.hidden))
        self._frame_values = len(unfrozen) + 4 * max(self.hidden)

    def _minds_scale(self) -> bool:
        return True

    def margins(self, llr: Tensor, message: Tensor, target: str = "codeword") -> Tensor:
        """LLRs signed towards the sent bits, `[frames, 1, 1, bits]`, for a loss.

        The bits are each network's own outputs, or with "message" the information symbols. Each
        block is told the true words of the blocks before it.
        """
        arguments.choice("target", target, ("message", "codeword"))
        sent = gf2.polar_transform(self._mother_word(message))
        x, u, _ = self._walk(self._saturate(self._mother_llrs(self._checked(llr))), sent)
        if target == "message":
            margins = (u * (1 - 2 * sent))[:, self._reader.unfrozen.to(llr.device)]
        else:
            margins = x
        return margins[:, None, None].clamp(-self.llr_max, self.llr_max)

    def _walk(self, llr: Tensor, sent: Tensor | None = None) -> tuple[Tensor, Tensor, Tensor]:
        """The margins of the leaves' outputs, the LLRs of u, and the codeword.

        With the `sent` symbols, every leaf's word is the true one.
        """
        margins, symbols = [llr[:, :0]], []
        unfrozen = self._reader.unfrozen.to(llr.device)

        def leaf(operation: int, node: Tensor, start: int) -> tuple[Tensor, None]:
            posterior, own = node.T, slice(start, start + len(node))
            if operation == RATE_0:
                symbols.append(torch.full_like(posterior, CERTAIN))
                return torch.ones_like(node), None
            network: Any = self.networks[str(start)] if operation == BLOCK else None
            direct = network is not None and network.direct
            posterior = posterior if network is None else network(posterior)
            u = posterior if direct else transform_llrs(posterior, self._exact)
            symbols.append(torch.where(unfrozen[own], u, CERTAIN))
            if sent is None:
                decided = signs_of(symbols[-1])
            else:
                decided = (1 - 2 * sent[:, own]).to(node.dtype)
            word = gf2.polar_transform(decided)
            margins.append(symbols[-1] * decided if direct else posterior * word)
            return word.T, None

        signs = walk(llr.T.contiguous(), self._schedule, self._exact, leaf)
        return torch.cat(margins, dim=1), torch.cat(symbols, dim=1), (signs.T < 0).to(torch.int8)

    def _decode_tensors(self, llr: Tensor) -> Decoded:
        with torch.no_grad(), gf2.without_autocast(llr):
            codeword = self._walk(llr)[2].contiguous()
        message, success = self._reader(codeword)
        work = {"llr_updates": counter(self._schedule.updates, llr)}
        return Decoded(message=message, codeword=codeword, success=success, work=work)

    def _soft(self, llr: Tensor, compiled: bool) -> Soft:
        _, u, decided = self._walk(llr)
        codeword = transform_llrs(u, self._exact)
        message = self._reader.pick(codeword if self._layout.systematic else u)
        confidence = score(self._reader.pick(u), self._reader(decided)[1])
        return Soft(message=message, codeword=codeword, confidence=confidence)
