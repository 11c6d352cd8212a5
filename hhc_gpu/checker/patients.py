"""The rules and costs of one patient over the horizon: which visits take place, and with whom."""

from collections import Counter

from hhc_gpu.checker.ledger import ONE, Ledger
from hhc_gpu.checker.services import judge_occurrence
from hhc_gpu.evaluation.coverage import Shortfall, shortfalls, unmet_pinned_slots
from hhc_gpu.evaluation.matching import Occurrences
from hhc_gpu.evaluation.resolved import Request, when
from hhc_gpu.evaluation.wording import count, slot_name
from hhc_gpu.model import Patient, Slot
from hhc_gpu.model.horizon import in_care_patterns
from hhc_gpu.model.verdict import UNSERVED


def judge_patient(ledger: Ledger, patient: Patient, served: dict[Request, Occurrences]) -> None:
    requests = ledger.index.of_patient[patient.id]
    seen: set[str] = set()
    for request in requests:
        if given := served.get(request):
            seen |= _judge_request(ledger, request, given)
    if not seen:
        ledger.totals["optional_patients"] += ONE
    for short in shortfalls(requests, served, ledger.index.hard):
        if short.request.visit.optional and (seen or not patient.optional):
            ledger.totals["unscheduled_visits"] += ONE * short.missing
        if short.required:
            _report_unserved(ledger, short)
    if len(seen) > 1:
        ledger.add("continuity", ONE * (len(seen) - 1), patient.id)
    if patient.pays_overtime:
        ledger.add("overtime_continuity", ONE * len(seen), patient.id)
    if patient.max_caregivers and (extra := len(seen) - patient.max_caregivers) > 0:
        message = (
            f"patient {patient.id} sees {len(seen)} caregivers, "
            f"but may see only {patient.max_caregivers}"
        )
        ledger.fault("max_caregivers", ONE * extra, message, patient.id)
    if most := patient.max_visits_per_day:
        for day, visits in Counter(day for r in requests for day, _ in served.get(r, ())).items():
            if visits > most:
                message = f"patient {patient.id} has {visits} visits, but may have only {most}"
                amount = ONE * (visits - most)
                ledger.fault("max_visits_per_day", amount, message, patient.id, None, day)
    if patient.care_patterns:
        _judge_care_patterns(ledger, patient, served)


def _report_unserved(ledger: Ledger, short: Shortfall) -> None:
    request = short.request
    message = f"{request} is not served"
    if request.frequency > 1:
        message = f"{request} is served {request.frequency - short.missing} of "
        message += f"{request.frequency} times"
        if len(short.slots) > 1:
            message += f", and not on {', '.join(map(slot_name, short.slots))}"
    day = short.slots[0][0] if len(short.slots) == 1 else None
    ledger.fault(UNSERVED, ONE * short.required, message, request.patient.id, None, day)


def _judge_request(ledger: Ledger, request: Request, given: Occurrences) -> set[str]:
    """Returns the caregivers who serve it."""
    patient = request.patient
    misplaced = False
    for slot, calls in given.items():
        judge_occurrence(ledger, request, slot, calls)
        if slot not in request.slots:
            misplaced = True
            allowed = ", ".join(map(slot_name, request.slots))
            message = f"{request} is served on {slot_name(slot)}, but may be only on {allowed}"
            ledger.fault("days", ONE, message, patient.id, calls[0].caregiver, slot[0])
    missing = request.frequency - len(given)
    if missing < 0 and not misplaced:
        message = f"{request} is served {len(given)} times instead of {request.frequency}"
        ledger.fault("frequency", -ONE * missing, message, patient.id)
    own_patterns = request.visit.patterns and not in_care_patterns(patient, request.visit)
    if own_patterns and not misplaced and missing >= 0:
        off = min(_outside(given, pattern) for pattern in request.visit.patterns)
        if off:
            message = f"the days of {request} follow none of its patterns"
            ledger.fault("patterns", ONE * off, message, patient.id)
    if request.visit.pins:
        # Pins that a missing occurrence could still meet are reported with it, as unserved.
        for slot in unmet_pinned_slots(request, given)[max(missing, 0) :]:
            message = f"{request} is pinned to {slot_name(slot)}, but takes place at other times"
            ledger.fault("pin", ONE, message, patient.id, None, slot[0])
    caregivers = {call.caregiver for calls in given.values() for call in calls}
    needed = len(request.seats) if request.same_caregiver == "never" else 1
    if len(caregivers) > needed:
        ledger.add("loyalty", ONE * (len(caregivers) - needed), patient.id)
    return caregivers


def _outside(given: Occurrences, pattern: tuple[Slot, ...]) -> int:
    return len(given.keys() - map(when, pattern))


def _judge_care_patterns(
    ledger: Ledger, patient: Patient, served: dict[Request, Occurrences]
) -> None:
    named = [
        request
        for request in ledger.index.of_patient[patient.id]
        if request in served and in_care_patterns(patient, request.visit)
    ]
    off = min(
        sum(_outside(served[r], pattern.get(r.visit.id, ())) for r in named)
        for pattern in patient.care_patterns
    )
    if off:
        message = f"patient {patient.id} follows no care pattern: {count(off, 'visit')} off"
        ledger.fault("care_patterns", ONE * off, message, patient.id)
