"""The starts that a stop may take, cut into pieces on each of which its costs are convex."""

from typing import NamedTuple

from hhc_gpu.evaluation.baseline import fixed_starts, taken_breaks
from hhc_gpu.evaluation.eligibility import night_left
from hhc_gpu.evaluation.routes import EvaluatedRoute, EvaluatedStop
from hhc_gpu.evaluation.times import DAY_TICKS, NEVER, Interval, merged, overlap
from hhc_gpu.model import Instance, Rules
from hhc_gpu.model.base import ticks
from hhc_gpu.model.costs import HARD, Weight, forbidden
from hhc_gpu.model.rules import closing_margin


class Piece(NamedTuple):
    """Starts from `low` to `high`. Those after `due` or `preferred_until` have a cost."""

    low: int
    high: int
    due: int = NEVER
    preferred_until: int = NEVER


def cut(pieces: list[Piece], allowed: list[Interval]) -> list[Piece]:
    return [
        Piece(max(p.low, low), min(p.high, high), p.due, p.preferred_until)
        for p in pieces
        for low, high in allowed
        if max(p.low, low) <= min(p.high, high)
    ]


def preferred_start(stop: EvaluatedStop) -> int | None:
    window = stop.visit and stop.visit.preferred_in(stop.slot)
    return window[0] if window else None


def break_pieces(instance: Instance, route: EvaluatedRoute, stop: EvaluatedStop) -> list[Piece]:
    rule, baseline = instance.lunch_breaks, instance.baseline
    low, high = 0, NEVER
    if rule:
        midnight = route.day * DAY_TICKS
        low = midnight + ticks(rule.start)
        high = midnight + ticks(rule.end) - closing_margin(instance, stop.end - stop.start)
    if baseline:
        for shift, patient, start in taken_breaks(baseline):
            if (shift, patient) == ((stop.caregiver, route.day, route.stated.shift), stop.patient):
                return [Piece(start, start)]
        low = max(low, ticks(baseline.now or 0))
    return [Piece(low, high)] if low <= high else []


def service_pieces(
    instance: Instance,
    weights: dict[str, Weight],
    route: EvaluatedRoute,
    stop: EvaluatedStop,
    step: int,
) -> list[Piece]:
    """`step` is the least difference between two starts."""
    windows = stop.visit.windows_in(stop.slot) if stop.visit else []
    if stop.visit is None or not windows:
        return [Piece(stop.start, stop.start)]
    margin = closing_margin(instance, stop.end - stop.start)
    pieces = [Piece(windows[0][0], NEVER)]
    if weights["total_tardiness"] or weights["highest_tardiness"]:
        last_starts = [opens - step for opens, _ in windows[1:]] + [NEVER]
        pieces = [
            Piece(opens, min(last, closes - margin), NEVER)
            if forbidden(weights, "total_tardiness")
            else Piece(opens, last, closes - margin)
            for (opens, closes), last in zip(windows, last_starts, strict=True)
        ]
    if (preferred := stop.visit.preferred_in(stop.slot)) and weights["outside_preferred_window"]:
        first, last = preferred[0], preferred[1] - margin
        with_preference = [piece._replace(preferred_until=last) for piece in pieces]
        if weights["outside_preferred_window"] == HARD:
            pieces = cut(pieces, [(first, last)])
        elif last < first:
            # The service outlasts the window, so the cost jumps where the window opens.
            pieces = cut(pieces, [(0, first - step)]) + cut(with_preference, [(first, NEVER)])
        else:
            pieces = with_preference
    if instance.baseline and instance.baseline.now is not None:
        begun = [(start, start) for start in fixed_starts(stop)]
        pieces = cut(pieces, merged([*begun, (ticks(instance.baseline.now), NEVER)]))
    if pieces and not route.shift.caregiver.works_nights:
        last = max(pieces[-1].low, stop.start, route.shift.start) + DAY_TICKS
        days = _daytime(
            instance.rules, pieces[0].low, min(last, pieces[0].low + 9 * DAY_TICKS), step
        )
        pieces = cut(pieces, overlap(days, [(0, route.shift.next_start)]))
    return pieces


def _daytime(rules: Rules, first: int, last: int, step: int) -> list[Interval]:
    night_start = ticks(rules.night_start)
    if not night_left(rules, night_start):
        return [(first, NEVER)]
    days = []
    while first <= last:
        first += night_left(rules, first)
        night = first + (night_start - first) % DAY_TICKS
        days.append((first, night - step))
        first = night
    return days
