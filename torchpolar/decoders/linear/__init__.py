"""Decoders of any binary linear code."""
