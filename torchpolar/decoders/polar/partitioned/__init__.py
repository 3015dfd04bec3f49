"""SC with networks in place of its sub-blocks."""
