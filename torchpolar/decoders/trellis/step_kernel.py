"""One step of the trellis recursion, in either semiring and direction: a frame in each lane.

Values are costs, −ln of a probability. Along a path they add. Across paths they meet in `either`.
"""

from torchpolar.algebra.packed import WORD, bit_of, word_of
from torchpolar.decoders.rules_kernel import CERTAIN, LINEAR_FROM, doubt
from torchpolar.decoders.trellis.graph import TAIL_BITING, Trellis
from torchpolar.runtime.jit import Switch, inline
from torchpolar.runtime.vector import Rows, Vector, maximum, minimum, select, splat


@inline
def either(a: Vector, b: Vector, exact: Switch) -> Vector:
    """−ln(e^−a + e^−b), or else min(a, b)."""
    if exact is not None:
        gap = minimum(abs(a - b), LINEAR_FROM)  # a wider one would reach slow, subnormal floats
        return minimum(a, b) - select(gap < LINEAR_FROM, doubt(gap), 0.0)
    return minimum(a, b)


@inline
def price_labels(trellis: Trellis, step: int, llr: Rows, least: Vector, prices: Rows) -> None:
    """Each label's sum of |LLR| over its bits that differ from the hard decisions.

    Taking off the `least` cost so far keeps a long frame precise. Tail-biting paths from
    different states are compared, so theirs stay whole.
    """
    prices[0] = least * (0.0 if trellis.ends == TAIL_BITING else -1.0)
    for bit in range(trellis.positions.shape[1]):
        value = llr[trellis.positions[step, bit]]
        for label in range(1 << bit):
            prices[label + (1 << bit)] = prices[label] + maximum(value, 0.0)
            prices[label] += maximum(-value, 0.0)


@inline
def cross(
    trellis: Trellis,
    direction: int,
    step: int,
    rows: tuple[Rows, Rows, Rows],
    choices: Rows | None,
    exact: Switch,
) -> Vector:
    """From the costs of one layer to those of the next. Returns the least of them.

    `choices` get a bit for each state, set if its second edge is the cheaper.
    """
    prices, before, after = rows
    edges, sections = trellis.edges, trellis.sections
    first, states = sections[direction, step, 0], sections[direction, step, 1]
    degree, least = sections[direction, step, 2], splat(CERTAIN, after)
    for group in range(0, states, WORD):
        chosen = splat(0, after)
        for state in range(group, min(group + WORD, states)):
            edge = first + degree * state
            cost = before[edges[edge, 0]] + prices[edges[edge, 1]]
            if degree == 2:
                other = before[edges[edge + 1, 0]] + prices[edges[edge + 1, 1]]
                chosen = select(other < cost, chosen | (1 << bit_of(state)), chosen)
                cost = either(cost, other, exact)
            after[state], least = cost, minimum(least, cost)
        if choices is not None:
            choices[word_of(group)] = chosen
    return least
