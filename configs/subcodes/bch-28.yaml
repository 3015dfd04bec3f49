title: "BCH subcode (1024,512,28)"
code: {family: subcode, n: 1024, k: 512, d: 28}
decoders:
  BCH subcode, d = 28: {type: sequential, list_size: 32}
ebn0_db: [1.0, 1.25, 1.5, 1.75, 2.0]
max_errors: 100
max_frames: 3e5
