"""Systematic encoding for any kernels, as programs of XORs."""
