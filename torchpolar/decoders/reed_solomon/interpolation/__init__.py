"""The least polynomial with given zeros, by each of the methods, after re-encoding."""
