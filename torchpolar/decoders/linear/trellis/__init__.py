"""Viterbi and BCJR decoding, on the trellis of a block or a convolutional code."""
