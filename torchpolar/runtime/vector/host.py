"""What the CPU that Numba compiles for can do."""

from numba.core import codegen, config

_features = config.CPU_FEATURES
_FEATURES = (codegen.get_host_cpu_features() if _features is None else _features).split(",")

PERMUTE_LANES = 16 if "+avx512f" in _FEATURES else 8 if "+avx2" in _FEATURES else 0
"""Lanes that one instruction reorders by run-time indices; 0 where we know of none."""

NATIVE_LANES = PERMUTE_LANES or 8
"""Lanes that kernels work on at a time. LLVM splits them over two SSE or NEON registers."""
