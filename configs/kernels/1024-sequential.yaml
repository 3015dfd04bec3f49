title: "(1024,512) under sequential and list decoding"
code: {n: 1024, k: 512, kernel: bch32, method: bec, erasure_probability: 0.32}
decoders:
  32×32, L = 4: {type: sequential, list_size: 4}
  32×32, L = 32: {type: sequential, list_size: 32}
  32×32 subcode, L = 32:
    type: sequential
    list_size: 32
    code: {family: subcode, n: 1024, k: 512, kernel: bch32}
  Arıkan with CRC11, list 32:
    type: list
    list_size: 32
    code: {n: 1024, k: 512, method: nr, crc: CRC11}
ebn0_db: [1.0, 1.25, 1.5, 1.75, 2.0]
max_errors: 100
max_frames: 2e6
