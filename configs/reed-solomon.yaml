title: Reed–Solomon (255,239), hard decisions
code: {family: reed-solomon, n: 255, k: 239}
decoders:
  Berlekamp–Massey: {type: berlekamp-massey}
ebn0_db: [5.4, 5.8, 6.2, 6.6, 7.0]
