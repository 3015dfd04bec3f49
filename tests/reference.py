"""Textbook algorithms, bit by bit in float64. They share no code with the package."""

import functools
import itertools

import numpy as np


@functools.cache
def kronecker_power(n):
    return functools.reduce(
        np.kron, [np.array([[1, 0], [1, 1]])] * (n.bit_length() - 1), np.eye(1, dtype=int)
    )


def crc_bits(message, polynomial):
    """Long division."""
    divisor = [int(digit) for digit in f"{polynomial:b}"]
    work = [int(bit) for bit in message] + [0] * (len(divisor) - 1)
    for start in range(len(message)):
        if work[start]:
            for offset, digit in enumerate(divisor):
                work[start + offset] ^= digit
    return work[len(message) :]


def with_crc(code, message):
    return [*message, *(crc_bits(message, code.crc.polynomial) if code.crc else [])]


def encode(code, message):
    matrix, info = kronecker_power(code.n), list(code.info_set)
    u = np.zeros(code.n, int)
    u[info] = with_crc(code, message)
    if code.systematic:  # back-substitution in a triangular system
        for index in reversed(info):
            u[index] = (u[index] + u[index + 1 :] @ matrix[index + 1 :, index]) % 2
    return u @ matrix % 2


def read_message(code, codeword):
    """The message of a word of the code without its CRC, and whether the CRC holds."""
    carrier = codeword if code.systematic else codeword @ kronecker_power(code.n) % 2
    symbols = carrier[list(code.info_set)].tolist()
    return symbols[: code.k], symbols == with_crc(code, symbols[: code.k])


def box_plus(a, b, exact):
    minsum = np.sign(a) * np.sign(b) * np.minimum(abs(a), abs(b))
    if not exact:
        return minsum
    small = 2 * np.arctanh(np.clip(np.tanh(a / 2) * np.tanh(b / 2), -0.9, 0.9))
    large = np.logaddexp(0, a + b) - np.logaddexp(a, b)
    return np.where(abs(minsum) < 1, small, large)


def symbol_llr(llr, earlier, exact):
    """The LLR of the symbol of u that follows the decisions `earlier`."""
    if len(llr) == 1:
        return llr[0]
    half = len(llr) // 2
    a, b = llr[:half], llr[half:]
    if len(earlier) < half:
        return symbol_llr(box_plus(a, b, exact), earlier, exact)
    left = np.array(earlier[:half]) @ kronecker_power(half) % 2
    return symbol_llr(b + (1 - 2 * left) * a, earlier[half:], exact)


def sc_decode(code, llr, exact):
    u = []
    for index in range(code.n):
        u.append(int(index in code.info_set and symbol_llr(llr, u, exact) < 0))
    return np.array(u) @ kronecker_power(code.n) % 2


def list_decode(code, llr, list_size, exact):
    """The final codewords and metrics, best first, and the closest call that was made."""
    paths, margin = [(0.0, [])], np.inf
    for index in range(code.n):
        grown = []
        for metric, u in paths:
            value = symbol_llr(llr, u, exact)
            for bit in (0, 1) if index in code.info_set else (0,):
                against = (2 * bit - 1) * value
                cost = np.logaddexp(0, against) if exact else max(against, 0)
                grown.append((metric + cost, [*u, bit]))
        grown.sort(key=lambda path: path[0])
        if len(grown) > list_size:
            margin = min(margin, grown[list_size][0] - grown[list_size - 1][0])
        paths = grown[:list_size]
    metrics = np.array([metric for metric, _ in paths])
    return np.array([u for _, u in paths]) @ kronecker_power(code.n) % 2, metrics, margin


def codebook(code):
    """All messages and their codewords."""
    messages = np.array(list(itertools.product((0, 1), repeat=code.k)), int).reshape(2**code.k, -1)
    return messages, np.array([encode(code, message) for message in messages])
