# Five iterations of weighted BP on one graph.
model:
  code: train/codes/ecct-128-64.json
  decoder: {type: neural-bp, iterations: 5}
  batch_size: 512
  learning_rate: 0.02
trainer:
  max_epochs: 10
  default_root_dir: runs/nbp-single-128-64
out: torchpolar/pretrained/nbp-single-128-64.safetensors
