# torchpolar design -n 864 -k 576 -d 24 --ebn0-db 2.5 -o configs/shortened/864-576.json
title: "Shortened subcode (864,576,24)"
code: 864-576.json
decoders:
  sequential, L = 128: {type: sequential, list_size: 128}
ebn0_db: [1.5, 2.0, 2.5, 2.75]
max_errors: 50
max_frames: 2e5
