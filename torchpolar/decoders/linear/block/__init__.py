"""The textbook decoders of short block codes, as tensor operations."""
