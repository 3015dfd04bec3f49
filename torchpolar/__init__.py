"""Polar codes as PyTorch modules, with compiled decoders and an error-rate simulator.

Names are imported on first use, so that the command line starts without loading torch.
"""

import pkgutil

import lazy_loader

# The public names are listed in `__init__.pyi`.
__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)

# `import *` leaves out the packages, one of which loads Lightning.
_modules = {module.name for module in pkgutil.iter_modules(__path__)}
__all__ = [name for name in _names if name not in _modules and name != "__version__"]
