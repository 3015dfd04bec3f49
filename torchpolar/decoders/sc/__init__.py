"""Successive cancellation."""
