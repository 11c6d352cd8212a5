"""The starts that a stop may take, cut into pieces on each of which its costs are convex."""

from typing import NamedTuple

from hhc_gpu.evaluation.baseline import fixed_starts, taken_breaks
from hhc_gpu.evaluation.eligibility import allowed_starts
from hhc_gpu.evaluation.routes import EvaluatedRoute, EvaluatedStop
from hhc_gpu.evaluation.times import DAY_TICKS, NEVER, Interval, merged, overlap
from hhc_gpu.model import Instance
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
    baseline, (low, high) = instance.baseline, route.shift.break_window or (0, NEVER)
    if high < NEVER:
        high -= closing_margin(instance, stop.end - stop.start)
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
    never_late = forbidden(weights, "total_tardiness") or stop.visit.is_never_late(stop.slot)
    priced = weights["total_tardiness"] or weights["highest_tardiness"]
    if never_late or priced or stop.visit.importance.late:
        last_starts = [opens - step for opens, _ in windows[1:]] + [NEVER]
        pieces = [
            Piece(opens, min(last, closes - margin), NEVER)
            if never_late
            else Piece(opens, last, closes - margin)
            for (opens, closes), last in zip(windows, last_starts, strict=True)
        ]
    if (ends_by := stop.visit.ends_by(stop.slot)) < NEVER:
        pieces = cut(pieces, [(0, ends_by - stop.end + stop.start)])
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
    caregiver = route.shift.caregiver
    if pieces and not (caregiver.works_nights and caregiver.works_weekends):
        first, last = pieces[0].low, max(pieces[-1].low, stop.start, route.shift.start) + DAY_TICKS
        free = allowed_starts(instance, caregiver, first, min(last, first + 9 * DAY_TICKS))
        free = [(low, high - high % step) for low, high in free]
        pieces = cut(pieces, overlap(free, [(0, route.shift.next_start)]))
    return pieces
