"""The polar codes of 5G NR, 3GPP TS 38.212, bit for bit."""

from torchpolar.nr.chain import PBCH
from torchpolar.nr.construction import mother_code
from torchpolar.nr.dci import DCI, DecodedDCI
from torchpolar.nr.stages import attach_crc, rate_match, rate_recover, segment
from torchpolar.nr.uci import UCI

__all__ = [
    "DCI",
    "PBCH",
    "UCI",
    "DecodedDCI",
    "attach_crc",
    "mother_code",
    "rate_match",
    "rate_recover",
    "segment",
]
