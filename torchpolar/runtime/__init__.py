"""What every layer stands on: compiled kernels, threads, arrays and files."""
