"""Tune the bias of sequential decoding, L = 32, for the (1024,512,24) subcode at 1.5 dB."""

import torchpolar as tp

decoder = tp.SequentialDecoder(tp.design_subcode(1024, 512, 24), 32, metric="learned", ebn0_db=1.5)
tp.training.tune_metric(
    decoder, ebn0_db=1.5, steps=900, frames=3000, error_weight=1.5, learning_rate=0.015
)
tp.save_decoder(decoder, "torchpolar/pretrained/sequential-1024-512.safetensors")
