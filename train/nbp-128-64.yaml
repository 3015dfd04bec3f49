# Weighted BP on eight automorphisms. The frame loss rewards graphs that fail on different frames.
model:
  code: train/codes/ecct-128-64.json
  decoder: {type: neural-bp, iterations: 5, graphs: 8}
  loss: {frame: 1.0, multi-iteration: 1.0}
  target: message
  batch_size: 96
  ebn0_db: [2.0, 4.0]
  oversample: 8
  learning_rate: 0.015
trainer:
  max_epochs: 10
  default_root_dir: runs/nbp-128-64
out: torchpolar/pretrained/nbp-128-64.safetensors
