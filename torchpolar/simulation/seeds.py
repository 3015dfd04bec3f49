"""The versions of the random stream: how a seed and a point seed torch's generators."""

import contextlib
import hashlib
from collections.abc import Iterator

import numpy as np
import torch

from torchpolar.runtime.random import PortableGenerator
from torchpolar.runtime.twister import STATE_WORDS

STREAM_VERSION = 2
"""Raise this with any change to the frames that a seed gives, and keep the old rules."""

_TWISTER_OFFSET = 3  # in the CPU generator's state, as 64-bit words


class Seeds:
    """The generators of one point.

    Version 1 seeds block b with b plus a hash of the seed and the point. The CPU's generator keeps
    32 bits of that, so two seeds can share frames. Version 2 hashes the block's number too, and
    the hash fills the whole state of the generator. On an accelerator, only version 2 is portable:
    its frames do not depend on the model.
    """

    def __init__(self, seed: int, value: float, version: int) -> None:
        self.version, self._name = version, f"{seed} {value:.12g}"
        self._base = int(hashlib.sha256(self._name.encode()).hexdigest()[:15], 16)

    def key(self, use: str, number: int, size: int = 8) -> bytes:
        """Version 2's hash of the seed, the point, and the number of a block or frame."""
        return hashlib.shake_256(f"{self._name} {use} {number}".encode()).digest(size)

    def state(self, use: str, number: int) -> np.ndarray:
        """Version 2's state of a CPU generator."""
        return np.frombuffer(self.key(use, number, 4 * STATE_WORDS), "<u4")

    def is_portable(self, device: torch.device) -> bool:
        return self.version > 1 and device.type != "cpu"

    def for_block(self, number: int, device: torch.device) -> torch.Generator:
        generator = (PortableGenerator if self.is_portable(device) else torch.Generator)(device)
        if isinstance(generator, PortableGenerator):
            generator.keys = torch.Generator("cpu")
            self._start(generator.keys, self._base + number, "block", number)
        self._start(generator, self._base + number, "block", number)
        return generator

    def for_channel(
        self, number: int, block: torch.Generator
    ) -> contextlib.AbstractContextManager[None]:
        """Seed the default generators for a user's channel, which takes no generator."""
        source = block.keys if isinstance(block, PortableGenerator) else block
        plain = int(torch.randint(2**62, (), generator=source, device=source.device))
        return self._globally(block.device, plain, "channel", number)

    def for_decoder(
        self, start: int, device: torch.device
    ) -> contextlib.AbstractContextManager[None]:
        """Seed the default generators for a user's decoder, on a batch that begins at `start`."""
        return self._globally(device, self._base - 1 - start, "decoder", start)

    @contextlib.contextmanager
    def _globally(self, device: torch.device, plain: int, use: str, number: int) -> Iterator[None]:
        on_cpu = device.type == "cpu"
        with torch.random.fork_rng([] if on_cpu else [device], device_type=device.type):
            if not on_cpu:
                own = torch.Generator(device).manual_seed(self._wide(plain, use, number))
                torch.get_device_module(device).set_rng_state(own.get_state(), device)
            self._start(torch.default_generator, plain, use, number)
            yield

    def _wide(self, plain: int, use: str, number: int) -> int:
        """The seed for an accelerator's generator, which keeps all 64 bits."""
        return plain if self.version == 1 else int.from_bytes(self.key(use, number), "little")

    def _start(self, generator: torch.Generator, plain: int, use: str, number: int) -> None:
        """`plain` is version 1's seed, which stays the CPU generator's `initial_seed`."""
        on_cpu = generator.device.type == "cpu"
        generator.manual_seed(plain if on_cpu else self._wide(plain, use, number))
        if on_cpu and self.version > 1:
            state = generator.get_state()
            words = state.numpy().view(np.uint64)[_TWISTER_OFFSET:][:STATE_WORDS]
            words[:] = self.state(use, number)
            generator.set_state(state)
