"""Dynamic SC-flip."""
