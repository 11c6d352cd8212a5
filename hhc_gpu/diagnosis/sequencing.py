"""Whether a few starts can keep their distances, and if not, which of them are to blame."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

from hhc_gpu.evaluation.times import Interval

MOST_ORDERS = 300  # Partial orders that are tried before assuming that one works.
Item = TypeVar("Item")


class Lag(NamedTuple):
    """Start `second` is at least `least` after start `first`. A negative lag states a most."""

    first: int
    second: int
    least: int


Either = tuple[Lag, Lag]  # Two starts in one order or the other.


def can_hold(starts: dict[int, list[Interval]], lags: list[Lag], eithers: list[Either]) -> bool:
    """False only if no choice from `starts` keeps every lag, and one of each pair in `eithers`.

    Lags that concern other starts are passed over. The intervals of a start are in order.
    """
    if not all(starts.values()):
        return False
    lags = [lag for lag in lags if lag.first in starts and lag.second in starts]
    eithers = [pair for pair in eithers if pair[0].first in starts and pair[0].second in starts]
    pending = [(lags, {key: own[0][0] for key, own in starts.items()})]
    for _ in range(MOST_ORDERS):
        if not pending:
            return False
        chosen, times = pending.pop()
        if not _delay(starts, chosen, times):
            continue
        broken = (p for p in eithers if all(times[a] + least > times[b] for a, b, least in p))
        if (pair := next(broken, None)) is None:
            return True
        # The order that begins with the sooner deadline goes on top, and so is tried first.
        for lag in sorted(pair, key=lambda lag: -starts[lag.first][-1][1]):
            pending.append(([*chosen, lag], dict(times)))
    return bool(pending)


def _delay(starts: dict[int, list[Interval]], lags: list[Lag], times: dict[int, int]) -> bool:
    """Put `times` off to the earliest that keep the lags. False if there are none."""
    passes = 0
    while passes <= len(times):
        passes, moved = passes + 1, False
        for first, second, least in lags:
            if (due := times[first] + least) > times[second]:
                time = next((max(a, due) for a, b in starts[second] if due <= b), None)
                if time is None:
                    return False
                times[second], moved = time, True
                if time > due:  # A later interval: its opening has yet to be passed on.
                    passes = 0
        if not moved:
            return True
    return False  # The lags push each other round a cycle.


def fewest_in_conflict(items: Sequence[Item], hold: Callable[[list[Item]], bool]) -> list[Item]:
    """Some of the items that cannot hold together, with none to spare. Empty if all can hold."""
    kept = list(items)
    if hold(kept):
        return []
    for item in reversed(items):
        if not hold(fewer := [other for other in kept if other is not item]):
            kept = fewer
    return kept
