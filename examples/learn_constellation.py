"""Learn a 16-point constellation end to end, through the demapper and a soft BP decoder."""

import argparse

import lightning
from matplotlib.figure import Figure

import torchpolar as tp

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--steps", type=int, default=500, help="training steps")
parser.add_argument("--frames", type=int, default=200_000, help="frames for the comparison")
args = parser.parse_args()

code = tp.design_polar(128, 64, method="nr")
decoder = tp.BPDecoder(code, iterations=5, scale=0.9375)
gray, learned = tp.QAM(16), tp.QAM(16, trainable=True)

training = tp.training.DecoderTraining(
    decoder,
    channel=tp.AWGN(rate=code.rate, modulation=learned),
    ebn0_db=(5.0, 7.0),
    loss="frame",
    target="message",
    steps_per_epoch=args.steps,
    validation_ebn0_db=(5.0, 6.0, 7.0),
)
lightning.Trainer(max_epochs=1, default_root_dir="runs/constellation").fit(training)

figure = Figure(figsize=(9, 4.9), dpi=110, layout="constrained")
panels = figure.subplots(1, 2, sharex=True, sharey=True)
for axes, (name, modulation) in zip(
    panels, {"Gray": gray, "learned": learned}.items(), strict=True
):
    channel = tp.AWGN(ebn0_db=7.0, rate=code.rate, modulation=modulation.cpu())
    limits = {"max_errors": None, "max_frames": args.frames}
    results = tp.simulate(
        code, {name: decoder}, ebn0_db=7.0, channel=lambda _, c=channel: c, seed=1, **limits
    )
    print(results)
    points = modulation.points.detach()
    axes.scatter(points.real, points.imag)
    for label, point in enumerate(points.tolist()):
        axes.annotate(f"{label:04b}", (point.real, point.imag), (4, 4), textcoords="offset points")
    axes.set(title=f"{name}: FER {results[0].fer:.1e} at 7 dB", aspect="equal")
    axes.margins(0.16)
figure.savefig("constellation.png")
