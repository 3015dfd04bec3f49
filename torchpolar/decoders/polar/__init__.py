"""Decoders of polar codes: a tree, a search of it, and a rule at its nodes."""
