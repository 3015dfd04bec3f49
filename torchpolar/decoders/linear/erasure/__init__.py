"""Maximum-likelihood decoding of erasures."""
