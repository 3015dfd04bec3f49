"""Our codes and decoders behind other libraries' interfaces."""

from torchpolar.compat import sionna

__all__ = ["sionna"]
