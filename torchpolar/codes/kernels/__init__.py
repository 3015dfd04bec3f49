"""Polarization kernels other than Arıkan's, and the transforms made of them."""
