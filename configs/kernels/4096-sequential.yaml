title: "(4096,2048) under sequential decoding"
code: {n: 4096, k: 2048, kernel: bch64, ebn0_db: 1.5}
decoders:
  64×64, sequential 32: {type: sequential, list_size: 32, kernel_order: 2}
ebn0_db: [0.75, 1.0, 1.25, 1.5]
max_errors: 100
max_frames: 1e5
