"""Decoders. `base` is what they all are, and `registry` what they are called."""

import sys

from torchpolar.decoders.released import OldPaths

sys.meta_path.append(OldPaths())
