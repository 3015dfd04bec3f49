"""Decoders: a folder a family, with its module, torch code and kernel side by side."""
