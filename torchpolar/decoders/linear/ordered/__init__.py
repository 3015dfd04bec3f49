"""Ordered-statistics decoding, with box-and-match."""
