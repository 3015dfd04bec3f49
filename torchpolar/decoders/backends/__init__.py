"""Which back end runs a call, and how each one does."""
