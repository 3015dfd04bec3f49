# Weighted BP on eight automorphisms. The frame loss rewards graphs that fail on different frames.
model:
  code: train/codes/ecct-64-32.json
  decoder: {type: neural-bp, iterations: 5, graphs: 8}
  loss: {frame: 1.0, multi-iteration: 1.0}
  target: message
  batch_size: 128
  oversample: 16
  learning_rate: 0.02
trainer:
  max_epochs: 10
  default_root_dir: runs/nbp-64-32
out: torchpolar/pretrained/nbp-64-32.safetensors
