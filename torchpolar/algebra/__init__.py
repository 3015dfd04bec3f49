"""Arithmetic over GF(2)."""
