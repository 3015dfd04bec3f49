"""Choosing a code."""
