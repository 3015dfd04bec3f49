# About 3·10^9 frames. Stop it at any time, and run it again with the same -o.
title: "(32,16) under SC"
code: {n: 32, k: 16, method: rm}
decoders:
  SC: {type: sc}
ebn0_db: [8.15]
max_errors: 20
max_frames: null
