"""The names by which simulations and configs refer to channels."""

from collections.abc import Callable
from typing import Any, NamedTuple

from torch import nn

from torchpolar.channels.awgn import AWGN
from torchpolar.channels.discrete import BEC, BSC
from torchpolar.channels.rayleigh import Rayleigh
from torchpolar.channels.symbols import SymbolChannel


class ChannelFamily(NamedTuple):
    """A channel class, what its points measure, and its instance at (point, code)."""

    cls: type[nn.Module]
    axis: str
    build: Callable[[float, Any], nn.Module]


CHANNELS = {
    "awgn": ChannelFamily(
        AWGN, "ebn0_db", lambda point, code: AWGN(ebn0_db=point, rate=code.k / code.n)
    ),
    "rayleigh": ChannelFamily(
        Rayleigh, "ebn0_db", lambda point, code: Rayleigh(ebn0_db=point, rate=code.k / code.n)
    ),
    "qam": ChannelFamily(SymbolChannel, "ebn0_db", SymbolChannel),
    "bsc": ChannelFamily(BSC, "crossover_probability", lambda point, code: BSC(point)),
    "bec": ChannelFamily(BEC, "erasure_probability", lambda point, code: BEC(point)),
}
