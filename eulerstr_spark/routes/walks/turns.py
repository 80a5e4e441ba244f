"""Put a route's steps in an order with few U-turns, and then with few sharp turns.

Step s has two *halves*, 2s and 2s + 1, one at each of its vertices. A *passage* is an arriving
half and the leaving half that follows it, its *mate*. It is a U-turn if both are on one street.
The passages split the steps into circuits. Each junction first gets the fewest U-turns that it
allows, and the straightest passages. Circuits are then joined by exchanging mates, first where that
costs least, and without adding a U-turn if possible.

If every street may be walked either way at one cost, it always is possible (Kotzig, 1968). The
pairing changes no step, so it adds no length.
"""

from typing import NamedTuple

import numpy as np

from eulerstr_spark.core.hashing import counting_sort
from eulerstr_spark.core.jit import kernel, mix

NO_STREET = -1
# Going straight on costs nothing. These costs only choose among routes of one length.
TURN, HAIRPIN, U_TURN = 1, 4, 64
WIDEST_HAIRPIN, NARROWEST_STRAIGHT = 60.0, 140.0  # degrees between the two streets

# A half is tried with only so many others, so that a junction does not cost its degree squared.
MOST_PARTNERS = 12
MOST_IDLE_PASSES = 40  # passes of reshuffling that may join nothing
WORK_PER_STEP, LEAST_WORK = 60, 5_000_000
NO_U_TURN = U_TURN // 2  # An exchange that costs no more than this adds no U-turn.


class Halves(NamedTuple):
    """Edge e has the half 2e at its tail, and the half 2e + 1 at its head."""

    street: np.ndarray
    """To pass between two halves with the same number is a U-turn."""
    bearing: np.ndarray
    """The direction in degrees in which the half leaves its vertex, or NaN."""


@kernel
def turn_cost(halves: Halves, one: int, other: int) -> int:
    """Return the cost of arriving by one half and leaving by the other."""
    if halves.street[one] == halves.street[other]:
        return U_TURN
    angle = 180 - abs(180 - abs(halves.bearing[one] - halves.bearing[other]))
    return HAIRPIN if angle < WIDEST_HAIRPIN else TURN if angle < NARROWEST_STRAIGHT else 0


@kernel
def turn_costs(halves: Halves, arrivals: np.ndarray, departures: np.ndarray) -> np.ndarray:
    costs = arrivals.copy()
    for turn in range(len(costs)):
        costs[turn] = turn_cost(halves, arrivals[turn], departures[turn])
    return costs


class Pairing(NamedTuple):
    """The circuits that a choice of mates makes, in arrays that the kernels change."""

    sides: Halves
    mate: np.ndarray
    arrives: np.ndarray
    """These three are by half, and the next two by step."""
    is_fixed: np.ndarray
    label: np.ndarray
    size: np.ndarray
    fixed: np.ndarray
    """By label: a circuit's steps, and how many of them cannot be turned round."""


def pair_steps(ends: np.ndarray, sides: Halves, is_fixed: np.ndarray) -> Pairing:
    """Join balanced steps, which lead from even halves to odd ones, into a circuit per component.

    ``ends`` and ``sides`` are by half. Steps that are not fixed may come out turned round.
    """
    (halves, starts), steps = counting_sort(ends), len(is_fixed)
    arrives, mate = np.tile([False, True], steps), np.empty(2 * steps, np.int64)
    arrivals, departures = halves[arrives[halves]], halves[~arrives[halves]]
    _avoid_u_turns(sides.street, arrivals, departures, starts // 2)
    mate[arrivals], mate[departures] = departures, arrivals
    if has_bearings := not np.isnan(sides.bearing).all():
        _straighten(sides, mate, arrivals, starts // 2)
    label, size, fixed = np.full(steps, -1), np.zeros(steps, np.int64), np.zeros(steps, np.int64)
    circuits = Pairing(sides, mate, arrives, is_fixed, label, size, fixed)
    _label_all(circuits)
    for most in (0, TURN, 2 * TURN, HAIRPIN) if has_bearings else ():
        _join_pairs(circuits, halves, starts, most)

    work, idle, count = LEAST_WORK + WORK_PER_STEP * steps, 0, steps + 1
    for number in range(2**31):
        _join_pairs(circuits, halves, starts, NO_U_TURN)
        spent = _rotate_triples(circuits, halves, starts, number, work)
        before, count = count, int(np.count_nonzero(size))
        work, idle = work - spent - steps, 0 if count < before else idle + 1
        if not spent or work <= 0 or idle == MOST_IDLE_PASSES:
            break
    for u_turns in (0, 1, 2):
        _join_pairs(circuits, halves, starts, NO_U_TURN + u_turns * U_TURN)
    return circuits


@kernel
def _avoid_u_turns(
    street: np.ndarray, arrivals: np.ndarray, departures: np.ndarray, starts: np.ndarray
) -> None:
    """Exchange each U-turn's departure with that of a passage which does not touch its street.

    If there is none, that street fills more than half the junction, and forces the rest.
    """
    for junction in range(len(starts) - 1):
        first, count = starts[junction], starts[junction + 1] - starts[junction]
        other = first
        for passage in range(first, first + count):
            own, tries = street[arrivals[passage]], 0
            if own != street[departures[passage]]:
                continue
            while tries < count and own in (street[arrivals[other]], street[departures[other]]):
                other, tries = first + (other + 1 - first) % count, tries + 1
            if tries == count:
                break
            departures[passage], departures[other] = departures[other], departures[passage]


@kernel
def _straighten(sides: Halves, mate: np.ndarray, arrivals: np.ndarray, starts: np.ndarray) -> None:
    """Exchange the departures of two passages of a junction for as long as that lowers the cost."""
    for junction in range(len(starts) - 1):
        here, has_changed = arrivals[starts[junction] : starts[junction + 1]], True
        while has_changed:
            has_changed = False
            for place, one in enumerate(here):
                for other in here[max(0, place - MOST_PARTNERS) : place]:
                    if (
                        _added_cost(sides, mate, one, other) + _added_cost(sides, mate, other, one)
                        < 0
                    ):
                        _exchange(mate, one, other)
                        has_changed = True


@kernel
def _label_all(circuits: Pairing) -> None:
    for step in range(len(circuits.label)):
        if circuits.label[step] < 0:
            _relabel(circuits, 2 * step, step)


@kernel
def _join_pairs(circuits: Pairing, halves: np.ndarray, starts: np.ndarray, most: int) -> None:
    """Join every two circuits that meet, where that adds at most so much to the cost."""
    sides, mate, arrives, _, label, size, fixed = circuits
    for junction in range(len(starts) - 1):
        for place in range(starts[junction], starts[junction + 1]):
            for earlier in range(max(starts[junction], place - MOST_PARTNERS), place):
                one, other = halves[place], halves[earlier]
                own, others = label[one >> 1], label[other >> 1]
                if own == others:
                    continue
                if arrives[one] != arrives[other] and fixed[own] and fixed[others]:
                    other = mate[other]
                if (
                    _added_cost(sides, mate, one, other) + _added_cost(sides, mate, other, one)
                    > most
                ):
                    continue
                if arrives[one] != arrives[other]:
                    turns_own = not fixed[own] and (fixed[others] > 0 or size[own] <= size[others])
                    half = one if turns_own else other
                    _turn_round(mate, arrives, half)
                _merge(circuits, one, other)


@kernel
def _rotate_triples(
    circuits: Pairing, halves: np.ndarray, starts: np.ndarray, seed: int, work: int
) -> int:
    """Join three circuits where their arrivals can pass their departures round without a U-turn.

    If they lie on only two, it reshuffles those, and a later pass may find three that meet. That
    is done at random, once for each smaller circuit. Returns the work done.
    """
    sides, mate, arrives, _, label, size, _ = circuits
    has_moved, spent = np.zeros(len(label), np.bool_), 0
    for junction in range(len(starts) - 1):
        here = halves[starts[junction] : starts[junction + 1]]
        for place, one in enumerate(here):
            near = here[max(0, place - MOST_PARTNERS) : place]
            for two in near:
                if not (arrives[one] and arrives[two]) or label[one >> 1] == label[two >> 1]:
                    continue
                for three in near:
                    own, second, third = label[one >> 1], label[two >> 1], label[three >> 1]
                    if three == two or not arrives[three] or own == second:
                        continue
                    added = _added_cost(sides, mate, one, two) + _added_cost(
                        sides, mate, two, three
                    )
                    if added + _added_cost(sides, mate, three, one) > NO_U_TURN:
                        continue
                    spent += 1
                    smaller = own if size[own] <= size[second] else second
                    if third not in (own, second):
                        _merge(circuits, one, two)
                        _merge(circuits, two, three)
                    elif (
                        spent < work and not has_moved[smaller] and mix(seed << 32 | three) % 3 == 0
                    ):
                        has_moved[smaller] = True
                        spent += size[smaller]
                        spent += _split(circuits, two, three, _merge(circuits, one, two))
    return spent


@kernel
def _added_cost(sides: Halves, mate: np.ndarray, half: int, giver: int) -> int:
    """Return how much more a half's turn would cost with the mate of another half."""
    return turn_cost(sides, half, mate[giver]) - turn_cost(sides, half, mate[half])


@kernel
def _merge(circuits: Pairing, one: int, other: int) -> int:
    """Exchange the mates of halves on two circuits. Returns the label that is now free."""
    label, size = circuits.label, circuits.size
    small, large = (
        (one, other) if size[label[one >> 1]] <= size[label[other >> 1]] else (other, one)
    )
    free = label[small >> 1]
    _relabel(circuits, small, label[large >> 1])
    _exchange(circuits.mate, one, other)
    return free


@kernel
def _split(circuits: Pairing, one: int, other: int, free: int) -> int:
    """Exchange the mates of two arrivals on one circuit. Returns the size of the smaller part."""
    mate = circuits.mate
    _exchange(mate, one, other)
    ahead, other_ahead = mate[one] ^ 1, mate[other] ^ 1
    while ahead != one and other_ahead != other:
        ahead, other_ahead = mate[ahead] ^ 1, mate[other_ahead] ^ 1
    _relabel(circuits, one if ahead == one else other, free)
    return circuits.size[free]


@kernel
def _exchange(mate: np.ndarray, one: int, other: int) -> None:
    mate[one], mate[other] = mate[other], mate[one]
    mate[mate[one]], mate[mate[other]] = one, other


@kernel
def _relabel(circuits: Pairing, first: int, new: int) -> None:
    """Move the circuit of a half to a label."""
    _, mate, _, is_fixed, label, size, fixed = circuits
    half = first
    while True:
        step = half >> 1
        if label[step] >= 0:
            size[label[step]] -= 1
            fixed[label[step]] -= is_fixed[step]
        label[step] = new
        size[new] += 1
        fixed[new] += is_fixed[step]
        half = mate[half] ^ 1
        if half == first:
            return


@kernel
def _turn_round(mate: np.ndarray, arrives: np.ndarray, first: int) -> None:
    half, arrived = first, arrives[first]
    while arrives[half] == arrived:
        arrives[half], arrives[half ^ 1] = not arrived, arrived
        half = mate[half] ^ 1
