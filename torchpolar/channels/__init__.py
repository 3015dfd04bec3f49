"""What a channel is: a module from bits to LLRs."""
