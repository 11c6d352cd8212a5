"""The starts that a stop may take, cut into pieces on each of which its costs are convex."""

from typing import NamedTuple

from hhc_gpu.evaluation.baseline import fixed_starts, taken_breaks
from hhc_gpu.evaluation.intervals import merged, overlap
from hhc_gpu.evaluation.matching import night_left
from hhc_gpu.evaluation.resolved import DAY_TICKS, NEVER, Interval
from hhc_gpu.evaluation.routes import Call, Trip
from hhc_gpu.model import Instance, Rules
from hhc_gpu.model.base import ticks
from hhc_gpu.model.costs import HARD, Weight, forbidden
from hhc_gpu.model.rules import closing_margin


class Piece(NamedTuple):
    """Starts from `low` to `high`. One after `due` is late, one after `wished` is not preferred."""

    low: int
    high: int
    due: int = NEVER
    wished: int = NEVER


def cut(pieces: list[Piece], allowed: list[Interval]) -> list[Piece]:
    return [
        Piece(max(p.low, low), min(p.high, high), p.due, p.wished)
        for p in pieces
        for low, high in allowed
        if max(p.low, low) <= min(p.high, high)
    ]


def preferred_start(call: Call) -> int | None:
    window = call.request and call.request.preferred_in(call.slot)
    return window[0] if window else None


def break_pieces(instance: Instance, trip: Trip, call: Call) -> list[Piece]:
    rule, baseline, route = instance.lunch_breaks, instance.baseline, trip.route
    low, high = 0, NEVER
    if rule:
        midnight = route.day * DAY_TICKS
        low = midnight + ticks(rule.start)
        high = midnight + ticks(rule.end) - closing_margin(instance, call.end - call.start)
    if baseline:
        for shift, patient, start in taken_breaks(baseline):
            if (shift, patient) == ((call.caregiver, route.day, route.shift), call.stop.patient):
                return [Piece(start, start)]
        low = max(low, ticks(baseline.now or 0))
    return [Piece(low, high)] if low <= high else []


def service_pieces(
    instance: Instance, weights: dict[str, Weight], trip: Trip, call: Call, step: int
) -> list[Piece]:
    """`step` is the least difference between two starts."""
    windows = call.request.windows_in(call.slot) if call.request else []
    if call.request is None or not windows:
        return [Piece(call.start, call.start)]
    lead = closing_margin(instance, call.end - call.start)
    pieces = [Piece(windows[0][0], NEVER)]
    if weights["total_tardiness"] or weights["highest_tardiness"]:
        handovers = [opens - step for opens, _ in windows[1:]] + [NEVER]
        pieces = [
            Piece(opens, min(last, closes - lead), NEVER)
            if forbidden(weights, "total_tardiness")
            else Piece(opens, last, closes - lead)
            for (opens, closes), last in zip(windows, handovers, strict=True)
        ]
    if (wish := call.request.preferred_in(call.slot)) and weights["outside_preferred_window"]:
        first, last = wish[0], wish[1] - lead
        wishing = [piece._replace(wished=last) for piece in pieces]
        if weights["outside_preferred_window"] == HARD:
            pieces = cut(pieces, [(first, last)])
        elif last < first:
            # The service outlasts the window, so the cost jumps where the window opens.
            pieces = cut(pieces, [(0, first - step)]) + cut(wishing, [(first, NEVER)])
        else:
            pieces = wishing
    if instance.baseline and instance.baseline.now is not None:
        begun = [(start, start) for start in fixed_starts(call)]
        pieces = cut(pieces, merged([*begun, (ticks(instance.baseline.now), NEVER)]))
    if pieces and not trip.hours.duty.caregiver.works_nights:
        last = max(pieces[-1].low, call.start, trip.hours.start) + DAY_TICKS
        days = _daytime(
            instance.rules, pieces[0].low, min(last, pieces[0].low + 9 * DAY_TICKS), step
        )
        pieces = cut(pieces, overlap(days, [(0, trip.hours.latest)]))
    return pieces


def _daytime(rules: Rules, first: int, last: int, step: int) -> list[Interval]:
    dusk = ticks(rules.night_start)
    if not night_left(rules, dusk):
        return [(first, NEVER)]
    days = []
    while first <= last:
        first += night_left(rules, first)
        night = first + (dusk - first) % DAY_TICKS
        days.append((first, night - step))
        first = night
    return days
