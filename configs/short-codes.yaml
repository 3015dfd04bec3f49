title: "Codes near (128,64)"
normal_approximation: true
decoders:
  convolutional, memory 6, Viterbi:
    code: {family: convolutional, k: 64, generators: ["171", "133"], termination: tail-biting}
    type: viterbi
  turbo, 8 states, 8 iterations:
    code:
      family: turbo
      k: 64
      interleaver: {type: polynomial, coefficients: [7, 16]}
      termination: tail-biting
      puncturing: [1, 1, 0, 1, 0, 1]
    type: turbo
    iterations: 8
  extended BCH, box-and-match, order 3:
    code: {family: extended-bch, n: 128, k: 64}
    type: osd
    order: 3
    control_band: 16
  Reed–Muller (3,7), ordered statistics, order 3:
    code: {family: reed-muller, r: 3, m: 7}
    type: osd
    order: 3
  5G polar with CRC11, list 32:
    code: {n: 128, k: 64, method: nr, crc: CRC11}
    type: list
    list_size: 32
  PAC, list 32:
    code: {family: pac, n: 128, k: 64}
    type: list
    list_size: 32
  polar subcode, list 32:
    code: {family: subcode, n: 128, k: 64}
    type: list
    list_size: 32
ebn0_db: [1.0, 1.5, 2.0, 2.5, 3.0]
max_errors: 100
max_frames: 2e5
