"""One step of the trellis recursion, in either semiring and direction: a frame in each lane."""

from torchpolar.algebra.packed import WORD, bit_of, word_of
from torchpolar.decoders.common.llr_jit import CERTAIN
from torchpolar.decoders.linear.trellis.graph import TAIL_BITING, Trellis
from torchpolar.decoders.linear.trellis.semiring_jit import (
    Weight,
    along,
    either,
    normalised,
    of_bit,
    read,
    write,
)
from torchpolar.runtime.jit import Switch, inline
from torchpolar.runtime.vector import Rows, Vector, minimum, select, splat


@inline
def price_labels(
    trellis: Trellis, step: int, llr: Rows, least: Vector, prices: Rows, exact: Switch
) -> None:
    """Each label's weight, from its bits that differ from the hard decisions.

    Taking off the `least` cost so far keeps a long frame precise. Tail-biting paths from
    different states are compared, so theirs stay whole.
    """
    offset = least * (0.0 if trellis.ends == TAIL_BITING else -1.0)
    write(prices, 0, (offset, splat(1.0, llr)), exact)
    for bit in range(trellis.positions.shape[1]):
        zero, one = of_bit(llr[trellis.positions[step, bit]], exact)
        for label in range(1 << bit):
            so_far = read(prices, label, exact)
            write(prices, label + (1 << bit), along(so_far, one), exact)
            write(prices, label, along(so_far, zero), exact)


@inline
def _arriving(trellis: Trellis, edge: int, prices: Rows, before: Rows, exact: Switch) -> Weight:
    source, label = trellis.edges[edge, 0], trellis.edges[edge, 1]
    return along(read(before, source, exact), read(prices, label, exact))


@inline
def cross(
    trellis: Trellis,
    direction: int,
    step: int,
    rows: tuple[Rows, Rows, Rows],
    choices: Rows | None,
    exact: Switch,
) -> Vector:
    """From the weights of one layer to those of the next. Returns their least cost.

    `choices` get a bit for each state, set if its second edge is the cheaper.
    """
    prices, before, after = rows
    sections = trellis.sections
    first, states = sections[direction, step, 0], sections[direction, step, 1]
    degree, least = sections[direction, step, 2], splat(CERTAIN, after)
    for group in range(0, states, WORD):
        chosen = splat(0, after)
        for state in range(group, min(group + WORD, states)):
            edge = first + degree * state
            weight = _arriving(trellis, edge, prices, before, exact)
            if degree == 2:
                other = _arriving(trellis, edge + 1, prices, before, exact)
                chosen = select(other[0] < weight[0], chosen | (1 << bit_of(state)), chosen)
                weight = either(weight, other, exact)
            write(after, state, normalised(weight, exact), exact)
            least = minimum(least, weight[0])
        if choices is not None:
            choices[word_of(group)] = chosen
    return least
