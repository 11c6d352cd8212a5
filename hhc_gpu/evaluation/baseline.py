"""A plan beside the baseline: which old stop each service was, and what has already begun."""

from hhc_gpu.evaluation.matching import Occurrences, could_match, pinned_start
from hhc_gpu.evaluation.resolved import DAY_TICKS, Index, Request, When
from hhc_gpu.evaluation.routes import Call, moment
from hhc_gpu.model.base import ticks
from hhc_gpu.model.instance import Baseline, PreviousStop

Before = dict[When, list[PreviousStop]]


def previous_stops(index: Index, baseline: Baseline) -> dict[Request, Before]:
    """The old stops of the visits that the instance still has, by slot and in order of start."""
    found: dict[Request, Before] = {}
    for stop in sorted(baseline.stops, key=lambda stop: stop.start):
        if request := index.requests.get((stop.patient, stop.visit)):
            found.setdefault(request, {}).setdefault((stop.day, stop.period), []).append(stop)
    return found


def old_starts(before: Before, given: Occurrences) -> list[tuple[Call, int]]:
    """Each service that the baseline has too, with its start there."""
    pairs = []
    for slot, calls in given.items():
        waiting = list(before.get(slot, ()))
        for call in sorted(calls, key=lambda call: call.start):
            if old := next((s for s in waiting if s.service == call.stop.service), None):
                waiting.remove(old)
                pairs.append((call, slot[0] * DAY_TICKS + ticks(old.start)))
    return pairs


def taken_breaks(baseline: Baseline) -> list[tuple[tuple[str, int, int], str, int]]:
    """The shift, patient and start of each break that has begun."""
    return [
        ((b.caregiver, b.day, b.shift), b.patient, moment(b.day, b.start)) for b in baseline.breaks
    ]


def fixed_starts(call: Call) -> list[int]:
    """The starts that pins fix and that this service could take, even before `now`."""
    pins = call.request.pins_in(call.slot) if call.request else ()
    starts = (pinned_start(p, call.slot) for p in pins if could_match(p, call))
    return [start for start in starts if start is not None]
