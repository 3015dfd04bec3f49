"""Belief propagation on the polar factor graph."""
