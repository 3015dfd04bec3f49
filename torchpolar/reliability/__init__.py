"""How good each subchannel is. Every function gives float64 values for u_0 … u_(n−1)."""
