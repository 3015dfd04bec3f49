# torchpolar design -n 1728 -k 864 -d 36 --ebn0-db 1.5 -o configs/shortened/1728-864.json
title: "Shortened subcode (1728,864,36)"
code: 1728-864.json
decoders:
  sequential, L = 128: {type: sequential, list_size: 128}
ebn0_db: [1.0, 1.25, 1.5, 1.75]
max_errors: 50
max_frames: 2e5
