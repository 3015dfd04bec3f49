# Weighted flooding on the pruned graph.
model:
  code: train/codes/ecct-128-64.json
  decoder: {type: tanner-bp, iterations: 20}
  ebn0_db: [3.0, 6.0]
  batch_size: 128
  learning_rate: 0.02
trainer:
  max_epochs: 8
  default_root_dir: runs/tanner-128-64
out: torchpolar/pretrained/tanner-128-64.safetensors
