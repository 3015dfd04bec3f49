title: "BCH subcode (1024,512,28), L = 32, symbol by symbol"
code: {family: subcode, n: 1024, k: 512, d: 28, ebn0_db: 2.0}
decoders:
  list: {type: list, list_size: 32}
  stack: {type: sequential, metric: stack, blocks: false}
  directed: {type: sequential, metric: directed, blocks: false}
  omega: {type: sequential, metric: omega, blocks: false}
  omega × 0.75: {type: sequential, metric: omega, weight: 0.75, blocks: false}
  penalty: {type: sequential, blocks: false}
ebn0_db: [1.0, 1.25, 1.5, 1.75]
max_errors: 100
max_frames: 2e4
