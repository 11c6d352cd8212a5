"""The gaps that a patient's visits keep from those that the search does not see as theirs."""

from collections.abc import Iterator

from hhc_gpu.evaluation import gaps
from hhc_gpu.evaluation.occurrences import occurrences
from hhc_gpu.evaluation.resolved import ResolvedVisit, SlotKey, resolve
from hhc_gpu.evaluation.routes import evaluate_routes
from hhc_gpu.evaluation.times import DAY_TICKS, NEVER, Interval
from hhc_gpu.model import Instance, Plan, Slot
from hhc_gpu.model.base import TICKS, ticks
from hhc_gpu.model.history import OccurrenceKey
from hhc_gpu.replanning.operational.begun_work import BegunWork, Occurrence


def start_limits(
    instance: Instance, past: BegunWork, delayed: dict[Occurrence, float]
) -> dict[OccurrenceKey, Interval]:
    """For occurrences that have not begun: by their delays, and by the detached ones."""
    limits: dict[OccurrenceKey, Interval] = {
        (*one[:2], one.slot.day, one.slot.period): (one.slot.day * DAY_TICKS + ticks(time), NEVER)
        for one, time in delayed.items()
        if one not in past.begun
    }
    if not past.detached:
        return limits
    detached = {
        visit: {slot: s for slot, s in given.items() if _occurrence(visit, slot) in past.detached}
        for visit, given in occurrences(evaluate_routes(instance, past.reconciled.begun)).items()
    }
    for patient in {one.patient for one in past.detached}:
        visits = resolve(instance).visits_of[patient]
        given = {visit: detached[visit] for visit in visits if detached.get(visit)}
        for visit, slot in ((v, s) for v in visits for s in v.slots):
            if _occurrence(visit, slot) in past.begun:
                continue
            key = (patient, visit.id, *slot)
            for first, last in _beside(instance, visit, slot, given):
                earliest, latest = limits.get(key, (-NEVER, NEVER))
                limits[key] = max(earliest, first), min(latest, last)
    return limits


def too_soon(instance: Instance, plan: Plan, patients: set[str]) -> dict[Occurrence, float]:
    """The occurrences that follow another too closely, each with the start that would do."""
    served = occurrences(evaluate_routes(instance, plan)) if patients else {}
    found: dict[Occurrence, float] = {}
    for patient in patients:
        for gap in gaps.patient_gaps(instance, resolve(instance).visits_of[patient], served):
            stop, earliest = gap.second, gap.first.start + gap.least
            if stop.visit and stop.start < earliest:
                one = _occurrence(stop.visit, stop.slot)
                found[one] = max(found.get(one, 0), (earliest - stop.slot[0] * DAY_TICKS) / TICKS)
    return found


def _occurrence(visit: ResolvedVisit, slot: SlotKey) -> Occurrence:
    return Occurrence(visit.patient.id, visit.id, Slot(day=slot[0], period=slot[1]))


def _beside(
    instance: Instance, visit: ResolvedVisit, slot: SlotKey, given: gaps.Served
) -> Iterator[Interval]:
    """The starts that each of the `given` stops, which lie in the past, leaves this occurrence."""
    apart, duration = gaps.least_gap(instance, visit.patient), visit.tasks[0].duration
    for other, other_slot, stops in ((v, *row) for v, own in given.items() for row in own.items()):
        for stop in stops if apart is not None else ():
            one, length = (other, other_slot), stop.end - stop.start
            if not gaps.may_overlap(instance, one, length, (visit, slot), duration):
                yield stop.end + (apart or 0), NEVER
        for stop in gaps.leading_stops(other, stops):
            if _follows(instance, (visit, slot), (other, other_slot)):
                least, most = gaps.after_lag(visit)
                yield stop.start + least, min(stop.start + most, NEVER)
            if _follows(instance, (other, other_slot), (visit, slot)):
                yield -NEVER, stop.start - gaps.after_lag(other)[0]


def _follows(instance: Instance, second: gaps.VisitSlot, first: gaps.VisitSlot) -> bool:
    named = gaps.named_visit(instance, second[0])
    return named is first[0] and gaps.slot_before(instance, *second) == first[1]
