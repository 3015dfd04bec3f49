"""The erasure decoder against a search of all codewords."""

import numpy as np
import pytest
import torch
from helpers import all_words, codes, seeds
from hypothesis import given

import torchpolar as tp


@given(codes(max_stages=4, max_unfrozen=8), seeds)
def test_every_determined_bit_is_found(target, code, seed):
    rng, messages = np.random.default_rng(seed), all_words(code.k)
    words = code.encode(messages)
    sent = words[rng.integers(len(words), size=8)] ^ (rng.random((8, code.n)) < 0.02)
    llr = (1 - 2 * sent) * (rng.random(sent.shape) > rng.random((8, 1))) * 3.0
    decoder = tp.ErasureDecoder(code, backend=target[0], llr_max=9)
    given = torch.from_numpy(llr).to(target[1])
    decoded, soft = decoder.decode(given), decoder.soft(given)
    for frame, values in enumerate(llr):
        fits = ((1 - 2 * words) * values >= 0).all(1)
        assert decoded.success[frame] == (fits.sum() == 1)
        assert soft.confidence[frame] == (1 / fits.sum() if fits.any() else 0)
        assert decoded.work["erasures"][frame] == (values == 0).sum()
        for name, table in (("message", messages), ("codeword", words)) * bool(fits.any()):
            signs = table[fits].any(0) * -1 + ~table[fits].all(0)
            assert getattr(soft, name)[frame].sign().tolist() == signs.tolist()
            assert getattr(decoded, name)[frame].tolist() == (signs < 0).tolist()


@pytest.mark.parametrize("code", [tp.bch(127, 64), tp.design_polar(256, 200)], ids=["bch", "polar"])
def test_long_codes_decode_alike_on_both_back_ends(code):
    message = torch.randint(2, (24, code.k), dtype=torch.int8)
    kept = torch.rand(24, code.n) > torch.linspace(0, 1.1 - code.rate, 24)[:, None]
    llr = (1.0 - 2 * code.encode(message)) * kept
    compiled, tensors = (tp.ErasureDecoder(code, backend=b).decode(llr) for b in ("numba", "torch"))
    torch.testing.assert_close(vars(compiled), vars(tensors))
    assert (compiled.message == message)[compiled.success].all()
    assert 8 < compiled.success.sum() < 24
