# Weighted BP on eight automorphisms.
model:
  code: train/codes/ecct-128-64.json
  decoder: {type: neural-bp, iterations: 6, graphs: 8}
  batch_size: 64
  learning_rate: 0.01
trainer:
  max_epochs: 8
  default_root_dir: runs/nbp-128-64
out: torchpolar/pretrained/nbp-128-64.safetensors
