"""A plan beside the baseline: which old stop each service was, and what has already begun."""

from hhc_gpu.evaluation.occurrences import Occurrences, could_match, pinned_start
from hhc_gpu.evaluation.resolved import ResolvedInstance, ResolvedVisit, SlotKey
from hhc_gpu.evaluation.routes import EvaluatedStop, ticks_at
from hhc_gpu.evaluation.times import DAY_TICKS
from hhc_gpu.model.base import ticks
from hhc_gpu.model.instance import Baseline, PreviousStop

PreviousStops = dict[SlotKey, list[PreviousStop]]


def previous_stops(
    resolved: ResolvedInstance, baseline: Baseline
) -> dict[ResolvedVisit, PreviousStops]:
    """The old stops of the visits that the instance still has, by slot and in order of start."""
    found: dict[ResolvedVisit, PreviousStops] = {}
    for stop in sorted(baseline.stops, key=lambda stop: stop.start):
        if visit := resolved.visits.get((stop.patient, stop.visit)):
            found.setdefault(visit, {}).setdefault((stop.day, stop.period), []).append(stop)
    return found


def old_starts(before: PreviousStops, given: Occurrences) -> list[tuple[EvaluatedStop, int]]:
    """Each service that the baseline has too, with its start there."""
    pairs = []
    for slot, stops in given.items():
        unpaired = list(before.get(slot, ()))
        for stop in sorted(stops, key=lambda stop: stop.start):
            if old := next((s for s in unpaired if s.service == stop.service), None):
                unpaired.remove(old)
                pairs.append((stop, slot[0] * DAY_TICKS + ticks(old.start)))
    return pairs


def taken_breaks(baseline: Baseline) -> list[tuple[tuple[str, int, int], str, int]]:
    """The shift, patient and start of each break that has begun."""
    return [
        ((b.caregiver, b.day, b.shift), b.patient, ticks_at(b.day, b.start))
        for b in baseline.breaks
    ]


def fixed_starts(stop: EvaluatedStop) -> list[int]:
    """The starts that pins fix and that this service could take, even before `now`."""
    pins = stop.visit.pins_in(stop.slot) if stop.visit else ()
    starts = (pinned_start(p, stop.slot) for p in pins if could_match(p, stop))
    return [start for start in starts if start is not None]
