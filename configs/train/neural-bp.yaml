# Five iterations of weighted BP on the 5G (128,64) code; about a minute on a laptop.
model:
  code: {n: 128, k: 64, method: nr}
  decoder: {type: neural-bp, iterations: 5, sharing: edge}
  ebn0_db: [2.0, 5.0]
  loss: multi-iteration
  validation_ebn0_db: [2.0, 3.0, 4.0, 5.0]
  validation_frames: 50000
trainer:
  max_epochs: 8
