"""Sequential decoding: a best-first search of the code tree."""
