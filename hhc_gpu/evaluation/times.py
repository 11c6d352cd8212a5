"""Times in ticks: limits, and sets of times as lists of closed intervals."""

import math

from hhc_gpu.model.base import DAY, ticks

DAY_TICKS = ticks(DAY)
NEVER = 10**18  # The value of a limit that is not set.
Interval = tuple[int, int]


def limit(minutes: float | None) -> int:
    """An upper bound in ticks."""
    return NEVER if minutes is None or minutes == math.inf else ticks(minutes)


def overlap(these: list[Interval], those: list[Interval]) -> list[Interval]:
    shared = ((max(a, c), min(b, d)) for a, b in these for c, d in those)
    return [(low, high) for low, high in shared if low <= high]


def merged(intervals: list[Interval]) -> list[Interval]:
    result: list[Interval] = []
    for low, high in sorted(intervals):
        if result and low <= result[-1][1]:
            result[-1] = (result[-1][0], max(result[-1][1], high))
        else:
            result.append((low, high))
    return result
