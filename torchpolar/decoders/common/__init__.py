"""What decoders of every family share: LLR arithmetic, rate matching, and reading a word."""
