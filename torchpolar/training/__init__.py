"""Training decoders with Lightning. Importing this package loads Lightning."""

from torchpolar.training.losses import frame_loss, multi_iteration_loss
from torchpolar.training.metric import tune_metric
from torchpolar.training.module import DecoderTraining
from torchpolar.training.multiplicities import MultiplicityTraining

__all__ = [
    "DecoderTraining",
    "MultiplicityTraining",
    "frame_loss",
    "multi_iteration_loss",
    "tune_metric",
]
