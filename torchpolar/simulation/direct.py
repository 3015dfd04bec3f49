"""The commonest simulation without tensor operations. It has the same frames and counts.

A block drives Python and torch out of the cache, so each call of theirs costs about 2% of SC.
"""

import math
from typing import Any

import numpy as np
import torch

from torchpolar.algebra.packed import word_count
from torchpolar.channels.awgn import AWGN
from torchpolar.codes.encode_jit import encode_compiled
from torchpolar.codes.polar import PolarCode
from torchpolar.decoders.backends.cpu import NUMBA
from torchpolar.decoders.polar.list.decoder import ListDecoder
from torchpolar.decoders.polar.sc.decoder import SCDecoder
from torchpolar.runtime.random import bits_of, noise_array
from torchpolar.runtime.twister import first_words
from torchpolar.simulation.contestant import Attempt, Contestant, is_wholly_ours
from torchpolar.simulation.distances_jit import row_distances
from torchpolar.simulation.frames import Frames, FrameStream
from torchpolar.simulation.seeds import Seeds
from torchpolar.simulation.stopwatch import Stopwatch


class DirectStream(FrameStream):
    """A polar code that is sent as it is, by BPSK on AWGN."""

    channel: Any

    @staticmethod
    def serves(code: object, channel: object, seeds: Seeds, device: torch.device) -> bool:
        return (
            device.type == "cpu"
            and seeds.version == 2
            and type(code) is PolarCode
            and code._layout.transform.is_arikan
            and code._layout.precoder is None
            and code._map is None
            and not code._matching.moves_bits
            and type(channel) is AWGN
            and channel.modulation is None
            and isinstance(channel.sigma, float)
            and not (channel._forward_hooks or channel._forward_pre_hooks)
        )

    def _draw(self, number: int) -> Frames:
        shape = self.block_frames, self.code.k
        words = first_words(self.seeds.state("block", number), word_count(math.prod(shape)) + 2)
        message, key = bits_of(words, shape), words[-2:].astype(np.int64)
        codeword = encode_compiled(self.code._layout, message)
        llr = noise_array(codeword.shape, codeword, self.channel.sigma, key)
        return Frames(*map(torch.from_numpy, (message, codeword, llr)))


class DirectContestant(Contestant):
    """SC or a list on numba, for the code of a `DirectStream`."""

    @staticmethod
    def serves(decoder: Any, stream: FrameStream) -> bool:
        return (
            isinstance(stream, DirectStream)
            and type(decoder) in (SCDecoder, ListDecoder)
            and is_wholly_ours(decoder)
            and decoder.code == stream.code
            and decoder._adapter is None
            and decoder.backend in ("auto", "numba")
            and decoder._lacks("numba") is None
        )

    def attempt(self, frames: Frames, start: int) -> Attempt:
        decoder, code = self.decoder, self.stream.code
        with Stopwatch(self.stream.device) as watch:
            decoder._check_values(frames.llr)
            # Without a CRC, the codeword of a wrong message is found later, by encoding that.
            found = NUMBA.outputs(decoder, frames.llr, code.n if code.crc else 0)
        message, codeword, _ = arrays = [tensor.numpy() for tensor in frames]
        is_wrong = row_distances(found.message, message) > 0
        (wrong,) = (is_wrong | ~found.success if self.counts_failures else is_wrong).nonzero()
        decided, *failed = (torch.from_numpy(one[wrong]) for one in (found.message, *arrays))
        work = dict(zip(decoder._counters, found.work.T, strict=True))
        code_errors = row_distances(found.codeword, codeword) if code.crc else None
        errors = wrong, found.success[wrong], decided, Frames(*failed)
        return Attempt(len(message), watch.seconds(), work, code_errors, *errors)
