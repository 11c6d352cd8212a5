"""The rules and costs of one patient over the horizon: which visits take place, and with whom."""

from collections import Counter

from hhc_gpu.checker.gaps import judge_gaps
from hhc_gpu.checker.services import judge_occurrence
from hhc_gpu.checker.verdict_builder import ONE, VerdictBuilder
from hhc_gpu.evaluation.gaps import steady_series, time_of_day
from hhc_gpu.evaluation.occurrences import Occurrences, Shortfall, shortfalls, unmet_pinned_slots
from hhc_gpu.evaluation.resolved import ResolvedVisit, slot_key
from hhc_gpu.evaluation.wording import count, slot_names
from hhc_gpu.model import Patient, Slot
from hhc_gpu.model.horizon import care_patterns, in_care_patterns, is_due
from hhc_gpu.model.plan import UNSERVED


def judge_patient(
    verdict: VerdictBuilder, patient: Patient, served: dict[ResolvedVisit, Occurrences]
) -> None:
    visits, name = verdict.resolved.visits_of[patient.id], verdict.patient(patient.id)
    seen: set[str] = set()
    for visit in visits:
        if given := served.get(visit):
            seen |= _judge_visit(verdict, visit, given)
    if seen:
        judge_gaps(verdict, visits, served)
    elif any(visit.frequency for visit in visits):
        verdict.totals["optional_patients"] += ONE
        verdict.surcharge += ONE * verdict.resolved.importances.patients_left_out.get(patient.id, 0)
    for short in shortfalls(visits, served, verdict.resolved.hard):
        if short.visit.optional and (seen or not short.visit.patient_optional):
            verdict.totals["unscheduled_visits"] += ONE * short.missing
            verdict.surcharge += ONE * short.missing * short.visit.importance.left_out
        if short.required:
            _report_unserved(verdict, short)
    if len(seen) > 1:
        verdict.cost("continuity", ONE * (len(seen) - 1), patient.id)
    if patient.pays_overtime:
        verdict.cost("overtime_continuity", ONE * len(seen), patient.id)
    if patient.max_caregivers and (extra := len(seen) - patient.max_caregivers) > 0:
        message = f"{name} sees {len(seen)} caregivers, but may see only {patient.max_caregivers}"
        verdict.violation("max_caregivers", ONE * extra, message, patient.id)
    if most := patient.max_visits_per_day:
        for day, times in Counter(day for v in visits for day, _ in served.get(v, ())).items():
            if times > most:
                message = f"{name} has {times} visits, but may have only {most}"
                amount = ONE * (times - most)
                verdict.violation("max_visits_per_day", amount, message, patient.id, None, day)
    if patient.care_patterns:
        _judge_care_patterns(verdict, patient, served)


def _report_unserved(verdict: VerdictBuilder, short: Shortfall) -> None:
    visit = short.visit
    message = f"{visit} is not served"
    if visit.frequency > 1:
        message = f"{visit} is served {visit.frequency - short.missing} of "
        message += f"{visit.frequency} times"
        if len(short.slots) > 1:
            message += f", and not on {slot_names(verdict.instance, short.slots)}"
    day = short.slots[0][0] if len(short.slots) == 1 else None
    about = visit.patient.id, None, day
    verdict.violation(UNSERVED, ONE * short.required, message, *about, visit.importance.unserved)


def _judge_visit(verdict: VerdictBuilder, visit: ResolvedVisit, given: Occurrences) -> set[str]:
    """Returns the caregivers who serve it."""
    patient = visit.patient
    misplaced = False
    for slot, stops in given.items():
        judge_occurrence(verdict, visit, slot, stops)
        if slot in visit.slots:
            continue
        misplaced = True
        known = Slot.model_construct(
            day=slot[0], period=slot[1] if slot[1] in visit.windows else None
        )
        if not is_due(verdict.instance, patient, visit.stated, known):
            message = f"{visit} is served, but is not due: the patient is away"
            verdict.violation("absence", ONE, message, patient.id, stops[0].caregiver, slot[0])
        else:
            taken, allowed = (slot_names(verdict.instance, s) for s in ([slot], visit.slots))
            message = f"{visit} is served on {taken}, but may be only on {allowed}"
            verdict.violation("days", ONE, message, patient.id, stops[0].caregiver, slot[0])
    missing = visit.frequency - len(given)
    if missing < 0 and not misplaced:
        message = f"{visit} is served {len(given)} times instead of {visit.frequency}"
        verdict.violation("frequency", -ONE * missing, message, patient.id)
    own_patterns = visit.stated.patterns and not in_care_patterns(patient, visit.stated)
    if own_patterns and not misplaced and missing >= 0:
        off = min(_outside(given, pattern) for pattern in visit.patterns)
        if off:
            message = f"the days of {visit} follow none of its patterns"
            verdict.violation("patterns", ONE * off, message, patient.id)
    if visit.pins:
        # Pins that a missing occurrence could still meet are reported with it, as unserved.
        for slot in unmet_pinned_slots(visit, given)[max(missing, 0) :]:
            pinned = slot_names(verdict.instance, [slot])
            message = f"{visit} is pinned to {pinned}, but takes place at other times"
            verdict.violation("pin", ONE, message, patient.id, None, slot[0])
    for series in steady_series(visit, given):
        times = list(map(time_of_day, series))
        verdict.cost("start_spread", max(times) - min(times), patient.id)
    caregivers = {stop.caregiver for stops in given.values() for stop in stops}
    needed = len(visit.tasks) if visit.same_caregiver == "never" else 1
    if len(caregivers) > needed:
        verdict.cost("loyalty", ONE * (len(caregivers) - needed), patient.id)
    return caregivers


def _outside(given: Occurrences, pattern: tuple[Slot, ...]) -> int:
    return len(given.keys() - map(slot_key, pattern))


def _judge_care_patterns(
    verdict: VerdictBuilder, patient: Patient, served: dict[ResolvedVisit, Occurrences]
) -> None:
    named = [
        visit
        for visit in verdict.resolved.visits_of[patient.id]
        if visit in served and in_care_patterns(patient, visit.stated)
    ]
    off = min(
        sum(_outside(served[visit], pattern.get(visit.id, ())) for visit in named)
        for pattern in care_patterns(verdict.instance, patient)
    )
    if off:
        name = verdict.patient(patient.id)
        message = f"{name} follows no care pattern: {count(off, 'visit')} off"
        verdict.violation("care_patterns", ONE * off, message, patient.id)
