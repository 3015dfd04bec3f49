"""Training decoders with Lightning. Importing this package loads Lightning."""

from torchpolar.training.losses import frame_loss, multi_iteration_loss
from torchpolar.training.module import DecoderTraining

__all__ = ["DecoderTraining", "frame_loss", "multi_iteration_loss"]
