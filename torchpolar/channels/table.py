"""The names by which simulations and configs refer to channels."""

from collections.abc import Callable
from typing import NamedTuple

from torch import nn

from torchpolar.channels.awgn import AWGN
from torchpolar.channels.discrete import BEC, BSC
from torchpolar.channels.rayleigh import Rayleigh


class ChannelFamily(NamedTuple):
    """A channel class, what its points measure, and its instance at (point, code rate)."""

    cls: type[nn.Module]
    axis: str
    build: Callable[[float, float], nn.Module]


CHANNELS = {
    "awgn": ChannelFamily(AWGN, "ebn0_db", lambda point, rate: AWGN(ebn0_db=point, rate=rate)),
    "rayleigh": ChannelFamily(
        Rayleigh, "ebn0_db", lambda point, rate: Rayleigh(ebn0_db=point, rate=rate)
    ),
    "bsc": ChannelFamily(BSC, "crossover_probability", lambda point, rate: BSC(point)),
    "bec": ChannelFamily(BEC, "erasure_probability", lambda point, rate: BEC(point)),
}
