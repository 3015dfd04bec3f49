"""Search for the frozen set of a (128,64) code under five iterations of min-sum BP."""

import torchpolar as tp


def decoder(code):
    return tp.BPDecoder(code, iterations=5)


start = tp.design_polar(128, 64, method="nr")
code = tp.learn_frozen_set(start, decoder, ebn0_db=4.0, rounds=12, frames=30_000)
tp.save_decoder(decoder(code), "torchpolar/pretrained/learned-128-64.safetensors")
