"""The triton back end: a whole call in one GPU kernel. Only `*_gpu` modules import Triton."""
