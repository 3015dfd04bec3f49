"""A code's tree, and the steps that every walk over Arıkan's takes."""
