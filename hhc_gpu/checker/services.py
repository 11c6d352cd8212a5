"""The rules and costs of one occurrence: each of its services, and the links between them."""

from collections import Counter

from hhc_gpu.checker.verdict_builder import ONE, VerdictBuilder
from hhc_gpu.evaluation.eligibility import mismatches, refusal, refused_start
from hhc_gpu.evaluation.occurrences import could_match, pinned_start, stops_by_task
from hhc_gpu.evaluation.resolved import ResolvedVisit, SlotKey
from hhc_gpu.evaluation.routes import EvaluatedRoute, EvaluatedStop
from hhc_gpu.evaluation.wording import count, minutes
from hhc_gpu.model.base import ticks
from hhc_gpu.model.clock import day_name
from hhc_gpu.model.costs import COMPONENT_TABLE
from hhc_gpu.model.importance import LONGEST_SURCHARGED
from hhc_gpu.model.rules import closing_margin


def judge_services(verdict: VerdictBuilder, route: EvaluatedRoute) -> None:
    caregiver, who = route.shift.caregiver, route.caregiver
    name = verdict.caregiver(who)
    for stop in route.stops:
        visit, patient, day = stop.visit, stop.patient, stop.slot[0]
        if stop.is_break:
            continue
        if visit is None:
            what = f"visit {stop.stated.visit}" if stop.stated.visit else "visit without an id"
            message = f"{verdict.patient(patient)} has no {what}"
            verdict.violation("unknown_visit", ONE, message, patient, who, day)
            continue
        if not route.shift.dated.covers(day):
            message = f"{name} serves {visit} in a shift of {day_name(verdict.instance, route.day)}"
            verdict.violation("days", ONE, message, patient, who, day)
        for cost, times in mismatches(verdict.resolved, visit, stop.service, caregiver).items():
            unit = ONE if COMPONENT_TABLE[cost].unit == "count" else max(stop.end - stop.start, 0)
            verdict.cost(cost, times * unit, patient, who, day)
        refused = refused_start(verdict.instance, caregiver, stop.start)
        if refused := refused or refusal(verdict.instance, visit, day, caregiver):
            when = verdict.clock(stop.start, day)
            message = f"{name} works no {refused.replace('_', '-')}, but serves {visit} at {when}"
            verdict.violation(f"works_{refused}", ONE, message, patient, who, day)
        _judge_start(verdict, visit, stop)


def _judge_start(verdict: VerdictBuilder, visit: ResolvedVisit, stop: EvaluatedStop) -> None:
    about = (visit.patient.id, stop.caregiver, stop.slot[0])
    windows = visit.windows_in(stop.slot)
    if not windows:
        verdict.violation("window", ONE, f"{visit} has no window in period {stop.slot[1]}", *about)
    elif (early := windows[0][0] - stop.start) > 0:
        message = f"{visit} is served {minutes(early)} before the first window opens"
        verdict.violation("window", early, message, *about)
    if stop.lateness:
        verdict.cost("total_tardiness", stop.lateness, *about)
        verdict.cost("highest_tardiness", stop.lateness, *about)
        verdict.surcharge += visit.importance.late * min(stop.lateness, ticks(LONGEST_SURCHARGED))
        if visit.stated.time_critical:
            message = f"{visit} is time critical, and is {minutes(stop.lateness)} late"
            verdict.violation("time_critical", stop.lateness, message, *about)
        elif visit.is_never_late(stop.slot):
            message = f"{visit} is {minutes(stop.lateness)} late, on a day with an absence"
            verdict.violation("absence", stop.lateness, message, *about)
    if stop.slot in visit.slots and (over := stop.end - visit.ends_by(stop.slot)) > 0:
        message = f"{visit} ends {minutes(over)} after the patient's absence begins"
        verdict.violation("absence", over, message, *about)
    if preferred := visit.preferred_in(stop.slot):
        early = preferred[0] - stop.start
        late = stop.start + closing_margin(verdict.instance, stop.end - stop.start) - preferred[1]
        verdict.cost("outside_preferred_window", early if early > 0 else max(late, 0), *about)


def judge_occurrence(
    verdict: VerdictBuilder, visit: ResolvedVisit, slot: SlotKey, stops: list[EvaluatedStop]
) -> None:
    patient, day = visit.patient.id, slot[0]
    _judge_pins(verdict, visit, slot, stops)
    by_task = stops_by_task(visit, stops)
    if by_task is None:
        _report_services(verdict, visit, day, stops)
        return
    for position, (task, stop) in enumerate(zip(visit.tasks, by_task, strict=True)):
        about = (patient, stop.caregiver, day)
        if off := abs(stop.end - stop.start - task.duration):
            message = (
                f"service {task.service} of {visit} lasts {minutes(stop.end - stop.start)}, "
                f"not {minutes(task.duration)}"
            )
            verdict.violation("duration", off, message, *about)
        if task.lag:
            before = by_task[position - 1]
            (least, most), lag = task.lag, stop.start - before.start
            if (off := max(least - lag, lag - most)) > 0:
                needed = f"{minutes(least)} to {minutes(most)} after" if most else "together with"
                message = (
                    f"service {task.service} of {visit} must start {needed} service "
                    f"{before.service}, and is {minutes(off)} off"
                )
                verdict.violation("synchronization", off, message, *about)
    if len(stops) > 1:
        caregivers = Counter(stop.caregiver for stop in stops)
        if visit.same_caregiver == "never" and len(caregivers) < len(stops):
            who = caregivers.most_common(1)[0][0]
            name = verdict.caregiver(who)
            message = f"{visit} needs different caregivers, but {name} gives several services"
            extra = ONE * (len(stops) - len(caregivers))
            verdict.violation("same_caregiver", extra, message, patient, who, day)
        if visit.same_caregiver == "must" and len(caregivers) > 1:
            message = f"{visit} needs one caregiver for all services, but has {len(caregivers)}"
            extra = ONE * (len(caregivers) - 1)
            verdict.violation("same_caregiver", extra, message, patient, None, day)


def _report_services(
    verdict: VerdictBuilder, visit: ResolvedVisit, day: int, stops: list[EvaluatedStop]
) -> None:
    needed = Counter(task.service for task in visit.tasks)
    given = Counter(stop.service for stop in stops)
    wrong = [service for service in needed | given if needed[service] != given[service]]
    details = [f"service {s} {count(given[s], 'time')} instead of {needed[s]}" for s in wrong]
    amount = ONE * sum(abs(needed[s] - given[s]) for s in wrong)
    message = f"{visit} gets {', '.join(details)}"
    verdict.violation("services", amount, message, visit.patient.id, None, day)


def _judge_pins(
    verdict: VerdictBuilder, visit: ResolvedVisit, slot: SlotKey, stops: list[EvaluatedStop]
) -> None:
    for pin in visit.pins_in(slot):
        about = (visit.patient.id, pin.caregiver, slot[0])
        able = [stop for stop in stops if could_match(pin, stop)]
        start = pinned_start(pin, slot)
        what = f"service {pin.service} of {visit}" if pin.service else str(visit)
        if not able:
            whom = f" to {verdict.caregiver(pin.caregiver)}" if pin.caregiver else ""
            verdict.violation("pin", ONE, f"{what} is pinned{whom}, but not given so", *about)
        elif start is not None and (off := min(abs(stop.start - start) for stop in able)):
            pinned = verdict.clock(start, slot[0])
            message = f"{what} is pinned to {pinned}, but starts {minutes(off)} off"
            verdict.violation("pin", off, message, *about)
