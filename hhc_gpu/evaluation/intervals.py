"""Sets of times, as lists of closed intervals."""

from hhc_gpu.evaluation.resolved import Interval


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
