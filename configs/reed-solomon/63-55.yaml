title: "Reed–Solomon (63,55), multiplicities up to 4"
code: {family: reed-solomon, n: 63, k: 55}
decoders:
  Berlekamp–Massey: {type: berlekamp-massey}
  Chase, D = 4: {type: chase, positions: 4}
  Koetter–Vardy: {type: koetter-vardy, max_multiplicity: 4}
  Chase + Koetter–Vardy, D = 4: {type: chase, positions: 4, max_multiplicity: 4}
ebn0_db: [4.5, 5.0, 5.5, 6.0, 6.5]
max_errors: 50
max_frames: 2e5
