title: "Reed–Solomon (31,15), 32-QAM"
code: {family: reed-solomon, n: 31, k: 15}
channel: qam
decoders:
  Koetter–Vardy, 8: {type: koetter-vardy, max_multiplicity: 8}
  ordered statistics, 2: {type: osd, order: 2}
  omega, L = 1024: {type: sequential, list_size: 1024, metric: omega, approximation: simplified}
  penalty, L = 1024: {type: sequential, list_size: 1024}
ebn0_db: [7.0, 8.0, 9.0]
max_errors: 50
max_frames: 5000
