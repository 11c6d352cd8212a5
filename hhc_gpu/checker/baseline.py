"""The costs of change from the plan in force, and what has already begun."""

from hhc_gpu.checker.verdict_builder import ONE, VerdictBuilder
from hhc_gpu.evaluation.baseline import fixed_starts, old_starts, previous_stops, taken_breaks
from hhc_gpu.evaluation.occurrences import Occurrences
from hhc_gpu.evaluation.resolved import ResolvedVisit
from hhc_gpu.evaluation.routes import EvaluatedRoute
from hhc_gpu.evaluation.wording import minutes
from hhc_gpu.model.base import ticks
from hhc_gpu.model.instance import Baseline


def judge_baseline(
    verdict: VerdictBuilder, routes: list[EvaluatedRoute], served: dict[ResolvedVisit, Occurrences]
) -> None:
    baseline = verdict.instance.baseline
    if baseline is None:
        return
    for visit, before in previous_stops(verdict.resolved, baseline).items():
        patient, given = visit.patient.id, served.get(visit, {})
        for stop, start in old_starts(before, given):
            moved = abs(stop.start - start)
            verdict.cost("moved_time", moved, patient, stop.caregiver, stop.slot[0])
            verdict.cost("moved_services", ONE * (moved > 0), patient, stop.caregiver, stop.slot[0])
        for slot, stops in given.items():
            if slot not in before:
                verdict.cost("changed_days", ONE, patient, None, slot[0])
            for stop in stops:
                if slot in before:
                    known = {s.caregiver for s in before[slot] if s.service == stop.service}
                else:
                    known = {s.caregiver for old in before.values() for s in old}
                if known - {None} and stop.caregiver not in known:
                    verdict.cost("changed_caregivers", ONE, patient, stop.caregiver, slot[0])
        dropped = min(len(before), visit.frequency) - len(given)
        verdict.cost("dropped_visits", ONE * max(dropped, 0), patient)
    _judge_past(verdict, baseline, routes)


def _judge_past(verdict: VerdictBuilder, baseline: Baseline, routes: list[EvaluatedRoute]) -> None:
    due = dict.fromkeys(taken_breaks(baseline))
    for route in routes:
        who, day = route.caregiver, route.day
        for stop in route.stops:
            key = ((who, day, route.stated.shift), stop.patient, stop.start)
            if stop.is_break and key in due:
                del due[key]
            elif baseline.now is not None:
                early = ticks(baseline.now) - stop.start
                if early > 0 and stop.start not in fixed_starts(stop):
                    what = "a break" if stop.is_break else verdict.patient(stop.patient)
                    message = f"{verdict.caregiver(who)} has {what} {minutes(early)} in the past"
                    verdict.violation("now", early, message, stop.patient, who, day)
    for (who, day, _), patient, start in due:
        began = verdict.clock(start, day)
        message = f"the break that {verdict.caregiver(who)} began at {began} is not kept"
        verdict.violation("now", ONE, message, patient, who, day)
