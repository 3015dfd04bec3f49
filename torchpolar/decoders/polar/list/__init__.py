"""Successive cancellation with a list."""
