"""SC, list and sequential decoding of polar codes with any kernels."""
