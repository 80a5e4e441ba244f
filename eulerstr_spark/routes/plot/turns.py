"""Which way a walk turns at each junction, in the words of a cue sheet."""

import numpy as np

from eulerstr_spark.core.columns import EDGE_INDEX
from eulerstr_spark.routes.maps.lines import Lines
from eulerstr_spark.routes.plot.measures import MeasuredWalk, along, points_at

TURNS = (
    *("start", "straight", "continue", "U-turn", "finish"),
    *("keep left", "slight left", "left", "sharp left"),
    *("keep right", "slight right", "right", "sharp right"),
)
START, STRAIGHT, CONTINUE, U_TURN, FINISH, KEEP_LEFT = range(6)
KEEP_RIGHT = TURNS.index("keep right")

SLIGHT, PLAIN, SHARP = 25, 55, 130  # the least angle of each kind of turn, in degrees
CLEARLY_STRAIGHTER = 20
SAME_DIRECTION = 0.5
SIGHT = 15  # A street's direction is taken over this many metres, so that a kink is no turn.


def find_turns(measured: MeasuredWalk) -> np.ndarray:
    """Return the turn into each step, as a position in ``TURNS``."""
    walk = measured.walk
    goes_back = walk.head == np.roll(walk.tail, 1)
    if measured.course is None:
        edge = walk.steps[EDGE_INDEX].to_numpy()
        turns = np.where(goes_back & (edge == np.roll(edge, 1)), U_TURN, CONTINUE)
    else:
        lines = measured.flat
        sight = (
            SIGHT if measured.degrees is not None else np.median(lines.totals(lines.spans())) / 5
        )
        at_tail, at_head = _bearings(lines, sight)
        angle = (at_tail - np.roll(at_head, 1)) % 360 - 180  # Left is positive.
        turns = _named(angle, *_gaps(walk.tail, at_tail, walk.head, at_head))
        turns[goes_back & (np.abs(angle) > 180 - SAME_DIRECTION)] = U_TURN
        has_no_direction = lines.totals(lines.spans()) == 0
        turns[has_no_direction | np.roll(has_no_direction, 1)] = CONTINUE
    turns[walk.trails[0]] = START
    return turns


def _bearings(lines: Lines, sight: float) -> list[np.ndarray]:
    """Return the direction of each line as seen from its first point, and from its last."""
    distances = along(lines)
    begin, end = distances[lines.ends].T
    reach = np.minimum(sight, (end - begin) / 3)
    first, last = lines.points[lines.ends].transpose(1, 0, 2)
    ahead = points_at(begin + reach, distances, lines.points) - first
    behind = points_at(end - reach, distances, lines.points) - last
    return [np.degrees(np.arctan2(y, x)) for x, y in (ahead.T, behind.T)]


def _gaps(
    tail: np.ndarray, at_tail: np.ndarray, head: np.ndarray, at_head: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the angles from each step to the next street on its left, and on its right."""
    # One sorted list holds every vertex's directions, three times round so that none is last.
    leaving = 2000.0 * tail + at_tail
    once = np.concatenate([leaving, 2000.0 * head + at_head])
    streets = np.sort(np.concatenate([once - 360, once, once + 360]))
    left = streets[np.searchsorted(streets, leaving + SAME_DIRECTION)]
    right = streets[np.searchsorted(streets, leaving - SAME_DIRECTION) - 1]
    return left - leaving, leaving - right


def _named(angle: np.ndarray, left_gap: np.ndarray, right_gap: np.ndarray) -> np.ndarray:
    """Name each turn by its angle, or by its side at a fork, where two streets lead ahead."""
    size = np.abs(angle)
    sharpness = np.digitize(size, [SLIGHT, PLAIN, SHARP])
    turns = np.where(sharpness, np.where(angle > 0, KEEP_LEFT, KEEP_RIGHT) + sharpness, STRAIGHT)
    ahead = np.minimum(size + CLEARLY_STRAIGHTER, PLAIN)
    rival_left, rival_right = np.abs(angle + left_gap) < ahead, np.abs(angle - right_gap) < ahead
    is_fork = (size < PLAIN) & (rival_left != rival_right)
    # A slight turn away from the other street says enough.
    is_fork &= (size < SLIGHT) | (rival_left == (angle > 0))
    return np.where(is_fork, np.where(rival_left, KEEP_RIGHT, KEEP_LEFT), turns)
