title: "Reed–Solomon (511,467), multiplicities up to 4"
code: {family: reed-solomon, n: 511, k: 467}
decoders:
  Berlekamp–Massey: {type: berlekamp-massey}
  Chase, D = 6: {type: chase, positions: 6}
  Koetter–Vardy: {type: koetter-vardy, max_multiplicity: 4}
  Chase + Koetter–Vardy, D = 6: {type: chase, positions: 6, max_multiplicity: 4}
ebn0_db: [5.2, 5.4, 5.6, 5.8]
max_errors: 50
max_frames: 2e4
