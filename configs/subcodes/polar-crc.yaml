title: "Polar (1024,512), 5G sequence, CRC11"
code: {n: 1024, k: 512, method: nr, crc: CRC11}
decoders:
  5G with CRC11: {type: sequential, list_size: 32}
ebn0_db: [1.0, 1.25, 1.5, 1.75, 2.0]
max_errors: 100
max_frames: 3e5
