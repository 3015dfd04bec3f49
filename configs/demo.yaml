title: Polar (1024,512), 5G sequence, CRC11
code: {n: 1024, k: 512, method: nr, crc: CRC11}
decoders:
  SC: {type: sc}
  list 8: {type: list, list_size: 8}
ebn0_db: [0.5, 1.0, 1.5, 2.0, 2.25]
max_errors: 100
max_frames: 3e5
