"""Erasure coding for storage: stripes of blocks in memory, and files as shards."""

from torchpolar.storage.design import design_stripes
from torchpolar.storage.losses import Durability, durability
from torchpolar.storage.reed_solomon import ReedSolomonStripes
from torchpolar.storage.restore import repair, verify
from torchpolar.storage.scan import Health
from torchpolar.storage.split import protect
from torchpolar.storage.stripes import DataLossError, StripeCode
from torchpolar.storage.xor import XorStripes

__all__ = [
    "DataLossError",
    "Durability",
    "Health",
    "ReedSolomonStripes",
    "StripeCode",
    "XorStripes",
    "design_stripes",
    "durability",
    "protect",
    "repair",
    "verify",
]
