"""Decoders of codes that are made of codes: turbo, product, staircase and concatenated."""
