"""The sequential decoder."""

import math
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.utils import _pytree

from torchpolar.algebra.packed import WORD
from torchpolar.channels.noise_level import noise_sigma
from torchpolar.codes.polar import PolarCode
from torchpolar.codes.reed_solomon import ReedSolomon
from torchpolar.decoders.base import LLR_MAX, Outputs
from torchpolar.decoders.best_first import bias
from torchpolar.decoders.best_first.queue_jit import COUNTERS
from torchpolar.decoders.best_first.search_jit import Limits
from torchpolar.decoders.common.llr_jit import HANDICAP
from torchpolar.decoders.common.weights import checked_weights
from torchpolar.decoders.polar.base import PolarDecoder
from torchpolar.decoders.polar.large_kernel.bias import symbol_bias
from torchpolar.decoders.polar.large_kernel.search import KernelSearch
from torchpolar.decoders.polar.large_kernel.walk import kernel_tree
from torchpolar.decoders.polar.sequential.search_jit import CompiledSearch
from torchpolar.decoders.polar.tree.schedule import PARITY, RATE_0, RATE_1, REPETITION, Schedule
from torchpolar.decoders.reed_solomon.sequential.bias import APPROXIMATIONS
from torchpolar.decoders.reed_solomon.sequential.search import Options, SymbolSearch
from torchpolar.decoders.results import Decoded, Soft
from torchpolar.runtime import arguments
from torchpolar.runtime.arrays import ArrayLike
from torchpolar.runtime.modules import outside_graph

MAX_LIST_SIZE, MAX_QUEUE_SIZE = 2**20, 2**24
_QUEUE_FOR_EACH_PATH = 64
_NO_BUDGET = 2**62


class SequentialDecoder(PolarDecoder):
    """A best-first search of the code tree: a list's error rate, at near SC's cost on good frames.

    It always extends the path of least score, which is its cost so far minus a bias for each
    symbol. Once `list_size` paths have been extended at some length, all up to that length are
    dropped. The first whole word that passes the CRC is returned, or else the first whole word.

    It runs compiled on the CPU only, and returns results on the input's device. It has no soft
    output. `.work` counts `additions`, `comparisons` and `iterations`, the paths extended. The bias
    needs LLRs on their true scale: smaller ones cost errors and give a warning, and larger ones
    cost work.

    Args:
        code: A polar code; or a short `ReedSolomon`, as a polar code over its field. Bit LLRs are
            then its binary image, and `log_probs=` its symbols, which the bias takes to be QAM.
        list_size: L, from 1 to 2^20.
        metric: The bias. "penalty" is the mean cost on the correct path (Trifonov). "omega" is
            −ln Ω and "directed" −ln ψ (Miloslavskaya). "stack" has none. "learned" starts as
            "penalty" and is the parameter `.path_metric.bias`; it needs the noise level.
        weight: Multiplies the bias. Less gives fewer errors and more work; "omega" needs 0.75.
        ebn0_db: The noise level that the bias is made for; or give `sigma`. With neither, it is
            estimated for each frame.
        sigma: The same as a standard deviation.
        approximation: How "omega" and "directed" find the error rates of QAM symbols: "sampled",
            or Miloslavskaya's "gaussian" and "simplified".
        blocks: Step over whole rate-0 and repetition nodes, and over parity and rate-1 nodes of
            up to 32 symbols, instead of one symbol at a time. With large kernels, step over
            whole instances of the last kernel.
        queue_size: The most paths waiting; a full queue drops its worst. By default 64·L.
        max_iterations: A budget. Past it the best path is finished as SC would, and fails.
        check_node: "minsum" or "exact"; by default "exact" for "stack" and "directed".
        kernel_order, kernel_band: For large kernels, as for `SCDecoder`.
        backend: "auto" or "numba".
        llr_max: Inputs saturate at ±llr_max, so ±inf is a known bit.

    >>> decoder = SequentialDecoder(PolarCode(8, [3, 5, 6, 7]))
    >>> decoder(torch.tensor([-2.0, 1.0, 0.5, 3.0, 2.0, -1.0, 2.0, -2.0]))
    tensor([1, 0, 1, 1], dtype=torch.int8)
    """

    _backends = ("numba",)
    _has_soft_output = False
    _takes_reed_solomon = True
    _takes_large_kernels = True
    _counters = COUNTERS

    def __init__(
        self,
        code: PolarCode | ReedSolomon,
        list_size: int = 32,
        *,
        metric: str = "penalty",
        weight: float = 1.0,
        ebn0_db: float | None = None,
        sigma: float | None = None,
        approximation: str = "sampled",
        blocks: bool = True,
        queue_size: int | None = None,
        max_iterations: int | None = None,
        check_node: str | None = None,
        kernel_order: int | None = None,
        kernel_band: int = 0,
        backend: str = "auto",
        llr_max: float = LLR_MAX,
    ) -> None:
        self._metric = arguments.choice("metric", metric, bias.METRICS)
        rule = check_node or ("exact" if metric in ("stack", "directed") else "minsum")
        super().__init__(code, rule, backend, llr_max, None)
        self._uses_numba(torch.empty(0, device="cpu"))
        self._list_size = arguments.integer("list_size", list_size, 1, MAX_LIST_SIZE)
        self._weight, self._blocks = (
            arguments.real("weight", weight, 0, 100),
            arguments.flag("blocks", blocks),
        )
        if queue_size is None:
            queue_size = min(_QUEUE_FOR_EACH_PATH * self._list_size, MAX_QUEUE_SIZE)
        self._queue_size = arguments.integer("queue_size", queue_size, 1, MAX_QUEUE_SIZE)
        if max_iterations is not None:
            max_iterations = arguments.integer("max_iterations", max_iterations, 1, _NO_BUDGET)
        self._max_iterations = max_iterations
        level = noise_sigma({"ebn0_db": ebn0_db, "sigma": sigma}, max(code.k, 1) / code.n)
        self._sigma = None if level is None else arguments.real("the noise level", level)
        bits = self._length * (code.field.degree if isinstance(code, ReedSolomon) else 1)
        handicap = HANDICAP * bits * self._exact
        limits = Limits(self._list_size, max_iterations or _NO_BUDGET, handicap)
        arguments.choice("approximation", approximation, APPROXIMATIONS)
        self._tree = kernel_tree(code, self._exact, kernel_order, kernel_band)
        self._symbols: SymbolSearch | None = None
        if isinstance(code, ReedSolomon):  # σ then depends on the input's kind
            levels = {"ebn0_db": ebn0_db and float(ebn0_db), "sigma": sigma and float(sigma)}
            bias_options = metric, self._weight, approximation, self._exact, levels
            self._symbols = SymbolSearch(
                code, Options(*bias_options, limits, self._queue_size, self.llr_max)
            )
            return
        if approximation != "sampled":
            raise ValueError("approximation is for the QAM symbols of a ReedSolomon code")

        self._search: CompiledSearch | KernelSearch
        if self._tree is None:
            widest = {PARITY: WORD, RATE_1: WORD} if blocks else {RATE_0: 1}
            leaves = (REPETITION, PARITY, RATE_1) if blocks else ()
            schedule = Schedule(self._layout, leaves, frozen_llrs=True, widest=widest)
            self._starts = schedule.table[schedule.leaf_rows(), 2]
            self._search = CompiledSearch(
                self._layout, schedule, self._exact, limits, self._queue_size
            )
            self._frame_updates = 16 * (schedule.updates + self._length)
        else:
            self._search = KernelSearch(self._tree, self._blocks, limits, self._queue_size)
            self._starts, self._frame_updates = (
                self._search.starts,
                16 * self._tree.work_of_a_walk(),
            )
        self._frame_values, self._known_bias = self._length, None
        if self._sigma is not None:
            copies = code.n / (code.n - len(code.repeated))
            self._known_bias = self._step_bias(-10 * math.log10(2 * self._sigma**2 / copies))
        if metric == "learned":
            if self._known_bias is None:
                raise ValueError('metric="learned" needs ebn0_db or sigma, to start its bias from')
            self.path_metric = bias.PathMetric(torch.from_numpy(self._known_bias).float())

    def _follow(self, name: str, value: Any) -> None:
        super()._follow(name, value)
        if name == "llr_max" and (search := getattr(self, "_symbols", None)) is not None:
            search._options = search._options._replace(llr_max=value)

    @property
    def list_size(self) -> int:
        """The most paths that are extended at each length."""
        return self._list_size

    def forward(self, llr: Any = None, *, log_probs: Any = None) -> Any:
        """LLRs to the message `[..., k]`."""
        return self.decode(llr, log_probs=log_probs).message

    def decode(self, llr: Any = None, *, log_probs: Any = None) -> Decoded:
        """The message, the codeword, success and work. `log_probs` are `[..., n, 2^m]`."""
        if self._symbols is not None:
            self._uses_numba(torch.empty(0, device="cpu"))
            return self._symbols.decode(llr, log_probs=log_probs)
        if log_probs is not None:
            raise TypeError("log_probs are for a ReedSolomon code; give a binary code's llr")
        return super().decode(llr)

    def _minds_scale(self) -> bool:
        return self._exact or self._metric != "stack"

    def _worst_effort(self) -> int:
        return self._list_size

    def settings(self) -> dict[str, Any]:
        level: dict[str, Any] = {"sigma": self._sigma}
        if self._symbols is not None:
            options = self._symbols._options
            level = {**options.levels, "approximation": options.approximation}
        return {
            "list_size": self._list_size,
            "metric": self._metric,
            "weight": self._weight,
            **level,
            "blocks": self._blocks,
            "queue_size": self._queue_size,
            "max_iterations": self._max_iterations,
            **super().settings(),
        }

    def soft(self, llr: ArrayLike) -> Soft:
        """Refused: the search ends at its first word, and knows little of the others."""
        raise TypeError("SequentialDecoder has no soft output; use ListDecoder(code).soft")

    def _step_bias(self, esn0_db: float) -> np.ndarray:
        if self._tree is None:
            symbols = bias.symbol_bias(self.code, self._metric, self._exact, esn0_db)
        else:
            options = self._exact, self._tree.order, self._tree.band
            symbols = symbol_bias(self.code, options, self._blocks, self._metric, esn0_db)
        return self._weight * np.add.reduceat(symbols, self._starts)

    def _bias(self, channel: np.ndarray) -> np.ndarray:
        if self._metric == "learned":
            learned = checked_weights(self.path_metric.bias, self._starts.shape)
            return np.array(learned.float().numpy(force=True)[None], np.float64)
        if self._known_bias is not None:
            return self._known_bias[None]
        if self._metric == "stack" or not len(channel):
            return np.zeros((1, len(self._starts)))
        sent = channel if self._adapter is None else channel[:, self.code._matching.sent]
        return bias.interpolate(bias.estimated_grid_points(sent), self._step_bias)

    def _uses_numba(self, llr: Tensor) -> bool:
        if self.backend == "torch" or llr.is_meta:
            raise ValueError(
                "SequentialDecoder is compiled only, and needs real data; for tensor operations "
                "use ListDecoder"
            )
        return super()._uses_numba(llr)

    def _decode_compiled(self, channel: np.ndarray, outputs: Outputs) -> bool:
        return self._search.run(channel, outputs, self._bias(channel), self.llr_max)

    def _decode_tensors(self, llr: Tensor) -> Decoded:
        """On another device, or under `torch.compile`, whose graph breaks here."""
        if torch.compiler.is_exporting():
            raise ValueError("SequentialDecoder cannot be exported; use ListDecoder")
        return outside_graph(self._on_cpu)(llr)

    def _on_cpu(self, llr: Tensor) -> Decoded:
        here = llr.cpu()
        if not llr.is_cpu:
            self._check_values(here if self._adapter is None else self._adapter.sent(here))
        decoded = self._fill(here, with_codeword=True).as_decoded(self._counters)
        return _pytree.tree_map(lambda tensor: tensor.to(llr.device), decoded)
