"""The best-first search of sequential decoding, for any tree."""
