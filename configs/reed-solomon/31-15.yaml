title: "Reed–Solomon (31,15), binary image"
code: {family: reed-solomon, n: 31, k: 15}
decoders:
  Koetter–Vardy, 8: {type: koetter-vardy, max_multiplicity: 8}
  ordered statistics, 2: {type: osd, order: 2}
  directed, L = 1024: {type: sequential, list_size: 1024, metric: directed}
  omega, L = 1024: {type: sequential, list_size: 1024, metric: omega}
  penalty, L = 1024: {type: sequential, list_size: 1024}
  penalty, L = 16384: {type: sequential, list_size: 16384}
ebn0_db: [3.0, 3.5, 4.0, 4.5, 5.0]
max_errors: 50
max_frames: 2e4
