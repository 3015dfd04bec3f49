"""Training the multiplicity assignment of a Koetter–Vardy decoder."""

from collections.abc import Sequence

import torch
from torch import Tensor
from torch.nn.functional import logsigmoid, softplus

from torchpolar.channels.awgn import AWGN
from torchpolar.codes.symbols import to_bits
from torchpolar.decoders.reed_solomon.koetter_vardy import KoetterVardyDecoder
from torchpolar.runtime import arguments
from torchpolar.simulation.binary_image import BinaryImage
from torchpolar.training.data import draw_frames
from torchpolar.training.optimiser import CosineAdam

_EPOCH_BATCHES = 100
_WEAK_BITS = 3  # a symbol that differs from the hard decision in stronger bits earns no zeros


class MultiplicityTraining(CosineAdam):
    """Moves `decoder.thresholds` so that the sent word meets the score condition more often.

    The loss is softplus(Δ − score), with Δ not rounded. It brings its own data, the code's bits
    over AWGN: call `Trainer(max_steps=…).fit(module)`, and then `save_decoder`.

    Args:
        decoder: Built with `assignment="learned"`.
        ebn0_db: The range from which each frame's Eb/N0 is drawn; it should give some failures.
        batch_size: Frames in a step.
        learning_rate: Adam's first rate, which falls along a cosine.
        seed: Of the frames.
    """

    def __init__(
        self,
        decoder: KoetterVardyDecoder,
        *,
        ebn0_db: Sequence[float],
        batch_size: int = 256,
        learning_rate: float = 0.005,
        seed: int = 0,
    ) -> None:
        super().__init__()
        if not hasattr(decoder, "thresholds"):
            raise TypeError('decoder must be a KoetterVardyDecoder with assignment="learned"')
        self.decoder, self._image = decoder, BinaryImage(decoder.code)
        self._ebn0_db = [arguments.real("ebn0_db", end) for end in ebn0_db]
        if len(self._ebn0_db) != 2:
            raise ValueError(f"ebn0_db must be a range of two numbers, got {self._ebn0_db}")
        self._batch_size = arguments.integer("batch_size", batch_size, 1)
        self._rate = arguments.real("learning_rate", learning_rate, 0)
        self._seed = arguments.integer("seed", seed, 0)

    @property
    def _learning_rate(self) -> float:
        return self._rate

    def margins(self, llr: Tensor, codeword: Tensor) -> Tensor:
        """Score − Δ of the sent bits `[frames, n·m]`; a positive one is sure to be found."""
        code, rule, size = self.decoder.code, self.decoder.thresholds, self._image.size
        signed = (llr * (1 - 2 * codeword)).unflatten(-1, (code.n, size))
        score = rule(logsigmoid(signed).sum(-1).exp()).sum(-1)
        weak = signed.abs().topk(min(_WEAK_BITS, size), largest=False).values
        flips = to_bits(
            torch.arange(2 ** weak.shape[-1], device=llr.device)[:, None], weak.shape[-1]
        )
        chances = (logsigmoid(signed.abs()).sum(-1, keepdim=True) - weak @ flips.T.to(weak)).exp()
        steps = rule.steps(chances).sum((1, 2))
        cost = steps @ torch.arange(1, steps.shape[-1] + 1).to(steps)
        sizes = torch.arange(1, 2 + self.decoder._list_size).to(cost)
        return score - (cost[:, None] / sizes + (code.k - 1) * (sizes - 1) / 2).amin(1)

    def training_step(self, _: object, batch_idx: int = 0) -> Tensor:
        batch = self.current_epoch * _EPOCH_BATCHES + batch_idx
        key = f"multiplicities {self._seed} {self.global_rank} {batch}"
        channel = AWGN(rate=self.decoder.code.rate)
        frames = draw_frames(
            self._image, channel, self._ebn0_db, self._batch_size, key, self.device
        )
        margins = self.margins(frames.llr, frames.codeword)
        loss = softplus(-margins).mean()
        self.log_dict(
            {"loss": loss, "condition_fails": (margins <= 0).float().mean()}, batch_size=1
        )
        return loss

    def train_dataloader(self) -> range:
        return range(_EPOCH_BATCHES)  # each draws its own frames
