"""Decoding by listing every codeword, in float64."""

import numpy as np
from helpers import all_words, seeds
from hypothesis import strategies as st
from scipy.special import logsumexp

import torchpolar as tp
from torchpolar.algebra.matrices import row_reduce


@st.composite
def linear_codes(draw, max_n=14, max_k=7):
    """Sparse or dense, so that some have zero columns and rows of weight one."""
    rng, n = np.random.default_rng(draw(seeds)), draw(st.integers(1, max_n))
    rows = [np.eye(n, dtype=np.int8)[rng.integers(n)]][: draw(st.integers(0, 1))]
    for row in rng.random((max_k, n)) < draw(st.sampled_from([0.2, 0.5])):
        if len(rows) < max_k and len(row_reduce(np.array([*rows, row]))[1]) > len(rows):
            rows.append(row)
    return tp.LinearCode(rows or [[1] * n])


def codebook(code):
    messages = all_words(code.k)
    return messages, code.encode(messages)


def metrics(words, llr):
    """`[frames, words]`: the sum of |LLR| where a word differs from the hard decisions."""
    llr = np.asarray(llr, np.float64)
    return llr @ words.T + np.maximum(-llr, 0).sum(1, keepdims=True)


def likeliest(code, llr):
    """The least metric of each frame."""
    return metrics(codebook(code)[1], llr).min(1)


def assert_likeliest(code, llr, decoded):
    word = decoded.codeword.cpu().numpy()
    np.testing.assert_array_equal(code.encode(decoded.message.cpu().numpy()), word)
    np.testing.assert_allclose(metrics(word, llr).diagonal(), likeliest(code, llr), atol=1e-4)


def posteriors(code, llr, exact=True):
    """The LLRs of the message and of the codeword, saturated at 10^6."""
    messages, words = codebook(code)
    scores, total = -metrics(words, llr)[..., None], logsumexp if exact else np.max
    return [
        np.clip(
            total(np.where(bits == 0, scores, -1e9), axis=1)
            - total(np.where(bits == 1, scores, -1e9), axis=1),
            -1e6,
            1e6,
        )
        for bits in (messages, words)
    ]
