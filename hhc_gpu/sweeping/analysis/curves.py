"""Gap against time: mean curves from the runs' histories, and their layout as a chart."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import cycle

import numpy as np

from hhc_gpu.sweeping.analysis.statistics import grouped
from hhc_gpu.sweeping.rows import Row, gap_percent

Curve = list[tuple[float, float]]  # (seconds, gap in percent)
SAMPLES = 80
EARLIEST_SECONDS = 0.001
WIDTH, HEIGHT = 720, 330
LEFT, RIGHT, TOP, BOTTOM = 64, 696, 36, 284
LEGEND_LINE = 20
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#b8860b", "#3aa0d8", "#444444")
DASHES = ("none", "7 4", "2 3")


@dataclass(frozen=True)
class Line:
    label: str
    points: list[tuple[float, float]]
    colour: str
    dashes: str


@dataclass(frozen=True)
class Chart:
    """Lines and ticks in pixels. Time is logarithmic; so is the gap, away from 0."""

    title: str
    lines: list[Line]
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]


def references(rows: Sequence[Row]) -> dict[str, float]:
    """For each instance, its record or, with none, the best valid cost among these rows."""
    best = {}
    for instance, group in grouped((r for r in rows if r.valid), lambda r: r.instance).items():
        records = [row.record for row in group if row.record is not None]
        best[instance] = min(records or [row.objective or 0.0 for row in group])
    return best


def mean_curve(rows: Sequence[Row], reference: Mapping[str, float]) -> Curve:
    """The mean gap of the runs that ended valid, from the time that all of them had a plan."""
    runs = []
    for row in rows:
        if row.valid and reference[row.instance]:
            gaps = [
                (max(at, EARLIEST_SECONDS), gap_percent(cost, reference[row.instance]))
                for at, cost, valid in row.history
                if valid
            ]
            runs.append(np.array(sorted(gaps, key=lambda step: step[0])))
    if not runs:
        return []
    first, last = max(run[0, 0] for run in runs), max(run[-1, 0] for run in runs)
    times = np.unique(np.geomspace(first, last, SAMPLES).clip(first, last))
    held = [run[np.searchsorted(run[:, 0], times, side="right") - 1, 1] for run in runs]
    return list(zip(times.tolist(), np.mean(held, axis=0).tolist(), strict=True))


def chart(title: str, curves: Mapping[str, Curve]) -> Chart | None:
    """The curves laid out, or None if all are empty. Colours follow the order of `curves`."""
    points = [point for curve in curves.values() for point in curve]
    if not points:
        return None
    times, gaps = zip(*points, strict=True)
    steps = [digit * 10.0**power for power in range(-3, 13) for digit in (1, 2, 5)]
    x_ticks = _ticks(steps, min(times), max(times))
    reach = max(max(gaps), -min(gaps), 0.1)
    finest = 0.5 if reach >= 2 else reach / 10
    above = [step for step in steps if step >= finest]
    y_ticks = _ticks([*(-s for s in above[::-1]), 0.0, *above], min(0, *gaps), max(0, *gaps))

    def x(seconds: float) -> float:
        share = math.log(seconds / x_ticks[0]) / math.log(x_ticks[-1] / x_ticks[0])
        return round(LEFT + share * (RIGHT - LEFT), 1)

    def y(gap: float) -> float:
        low, high = math.asinh(y_ticks[0]), math.asinh(y_ticks[-1])
        return round(BOTTOM - (math.asinh(gap) - low) / (high - low) * (BOTTOM - TOP), 1)

    styles = zip(cycle(COLOURS), cycle(DASHES))
    lines = [
        Line(label, [(x(seconds), y(gap)) for seconds, gap in curve], *style)
        for (label, curve), style in zip(curves.items(), styles, strict=False)
        if curve
    ]
    y_labels = [(y(gap), f"{gap:+g}%" if gap else "0%") for gap in sorted(y_ticks, key=abs)]
    x_labels = [(x(seconds), f"{seconds:g}") for seconds in x_ticks]
    return Chart(title, lines, _spaced(x_labels, 40), _spaced(y_labels, 15))


def _ticks(steps: list[float], low: float, high: float) -> list[float]:
    """The steps that just cover the range: two at least."""
    first = max((i for i, step in enumerate(steps[:-1]) if step <= low), default=0)
    last = min((i for i, step in enumerate(steps) if step >= high), default=len(steps) - 1)
    return steps[first : max(last, first + 1) + 1]


def _spaced(labels: list[tuple[float, str]], pixels: float) -> list[tuple[float, str]]:
    kept: list[tuple[float, str]] = []
    for at, label in labels:
        if all(abs(at - other) >= pixels for other, _ in kept):
            kept.append((at, label))
    return kept
