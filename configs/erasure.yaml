title: Polar (1024,512) on the erasure channel, designed at each point
code: {n: 1024, k: 512, method: bec, redesign: true}
channel: bec
decoders:
  SC: {type: sc}
points: [0.30, 0.33, 0.36, 0.39, 0.42, 0.45]
