title: "Reed–Solomon (255,239), multiplicities up to 4"
code: {family: reed-solomon, n: 255, k: 239}
decoders:
  Berlekamp–Massey: {type: berlekamp-massey}
  Chase, D = 6: {type: chase, positions: 6}
  Koetter–Vardy: {type: koetter-vardy, max_multiplicity: 4}
  Chase + Koetter–Vardy, D = 6: {type: chase, positions: 6, max_multiplicity: 4}
ebn0_db: [5.6, 5.9, 6.2, 6.5]
max_errors: 50
max_frames: 1e5
