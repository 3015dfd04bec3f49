"""Learn the multiplicity thresholds of Koetter–Vardy decoding of (255,239). About a minute."""

import lightning

import torchpolar as tp

decoder = tp.KoetterVardyDecoder(tp.ReedSolomon(255, 239), 4, assignment="learned")
module = tp.training.MultiplicityTraining(decoder, ebn0_db=[5.9, 6.3])
lightning.Trainer(max_steps=400, logger=False, enable_checkpointing=False).fit(module)
tp.save_decoder(decoder, "torchpolar/pretrained/kv-255-239.safetensors")
