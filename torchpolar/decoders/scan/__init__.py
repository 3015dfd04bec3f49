"""Soft cancellation."""
