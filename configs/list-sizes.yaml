title: Polar (2048,1024), CRC32, designed at each point
code: {n: 2048, k: 1024, method: ga, crc: CRC32, systematic: true, redesign: true}
decoders:
  list 8: {type: list, list_size: 8, adaptive: true}
  list 32: {type: list, list_size: 32, adaptive: true}
ebn0_db: [1.0, 1.25, 1.5, 1.75, 2.0]
max_errors: 100
max_frames: 2e6
