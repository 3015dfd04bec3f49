"""Multistage decoding of generalised concatenated codes."""
