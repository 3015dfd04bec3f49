"""Algebraic decoding of Reed–Solomon and BCH codes."""
