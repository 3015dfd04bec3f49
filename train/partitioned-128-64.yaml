# A network on every mixed block of 16 symbols.
model:
  code: train/codes/ecct-128-64.json
  decoder: {type: partitioned, block_size: 16, hidden: [64, 64]}
  ebn0_db: [2.0, 4.0]
  loss: bit
  batch_size: 512
  steps_per_epoch: 1000
  learning_rate: 0.005
trainer:
  max_epochs: 8
  default_root_dir: runs/partitioned-128-64
out: torchpolar/pretrained/partitioned-128-64.safetensors
