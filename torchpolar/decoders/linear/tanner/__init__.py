"""Belief propagation on a sparse Tanner graph."""
