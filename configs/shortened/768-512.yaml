# torchpolar design -n 768 -k 512 -d 24 --ebn0-db 2.5 -o configs/shortened/768-512.json
title: "Shortened subcode (768,512,24)"
code: 768-512.json
decoders:
  sequential, L = 128: {type: sequential, list_size: 128}
ebn0_db: [1.5, 2.0, 2.5, 2.75]
max_errors: 50
max_frames: 2e5
