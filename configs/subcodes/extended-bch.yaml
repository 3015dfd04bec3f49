title: "Extended BCH (64,36,12) through as_polar"
code: {family: extended-bch, n: 64, k: 36}
decoders:
  list 8: {type: list, list_size: 8}
  list 32: {type: list, list_size: 32}
  list 64: {type: list, list_size: 64}
  list 256: {type: list, list_size: 256}
ebn0_db: [1.0, 2.0, 3.0, 3.5]
max_errors: 100
max_frames: 3e5
