"""Train a decoder from a YAML config, with Lightning's options."""

from jsonargparse import ArgumentParser


def add_arguments(parser: ArgumentParser) -> None:
    """LightningCLI parses this command's arguments itself."""


def run(words: list[str]) -> None:
    from torchpolar.training.command import train

    train(words)
