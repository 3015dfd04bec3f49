title: "(4096,2048) with smaller kernels"
decoders:
  16×16, SC:
    type: sc
    code: {n: 4096, k: 2048, kernel: bch16, redesign: true}
  Arıkan, SC:
    type: sc
    code: {n: 4096, k: 2048, redesign: true}
  Arıkan with CRC16, list 32:
    type: list
    list_size: 32
    adaptive: true
    code: {n: 4096, k: 2048, crc: CRC16, redesign: true}
ebn0_db: [0.75, 1.0, 1.25, 1.5, 1.75, 2.0, 2.25, 2.5]
max_errors: 100
max_frames: 5e6
