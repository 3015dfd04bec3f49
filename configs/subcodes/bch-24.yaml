title: "BCH subcode (1024,512,24)"
code: {family: subcode, n: 1024, k: 512, d: 24}
decoders:
  BCH subcode, d = 24: {type: sequential, list_size: 32}
  BCH subcode, d = 24, L = 128: {type: sequential, list_size: 128}
ebn0_db: [1.0, 1.25, 1.5, 1.75, 2.0]
max_errors: 100
max_frames: 3e5
