title: "(1024,512) under SC"
decoders:
  32×32, exact polynomials:
    type: sc
    code: {n: 1024, k: 512, kernel: bch32, method: bec, erasure_probability: 0.32}
  32×32, Theorem 1:
    type: sc
    code: {n: 1024, k: 512, kernel: bch32, method: bec-bound, erasure_probability: 0.32}
  Arıkan:
    type: sc
    code: {n: 1024, k: 512}
ebn0_db: [1.0, 1.5, 2.0, 2.5, 3.0]
max_errors: 100
max_frames: 5e6
