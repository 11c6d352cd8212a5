"""The cross-references and contradictions of one patient's visits."""

from collections.abc import Iterator

from hhc_gpu.errors import Path
from hhc_gpu.model import horizon
from hhc_gpu.model.base import Slot
from hhc_gpu.model.clock import day_name
from hhc_gpu.model.instance import Instance
from hhc_gpu.model.naming import Finding, References, repeats, shown, unknown
from hhc_gpu.model.patients import MAX_TEAM, VISIT_KEYS, Patient, Visit
from hhc_gpu.model.rules import pin_binds


def patient_findings(
    instance: Instance, known: References, patient: Patient, path: Path
) -> Iterator[Finding]:
    """What is wrong with the patient at `path`, as they are stated: absences change nothing."""
    patient = horizon.always_there(patient)
    for key in ("preferred_caregivers", "incompatible_caregivers"):
        for index, name in enumerate(getattr(patient, key)):
            for here, cause in known.name("caregiver", name, (*path, key, index)):
                yield here, f"{cause}. A caregiver who is off duty stays listed, with `days: []`"
    yield from _visit_list(patient, path)
    findings = list(_care_patterns(known, patient, (*path, "care_patterns")))
    ids = dict.fromkeys(visit.id for visit in patient.all_visits())
    for index, visit in enumerate(patient.all_visits()):
        here = (*path, "visits", index) if patient.visits else path
        yield from _services(known, visit, here)
        if visit.after and (name := visit.after.visit) not in ids:
            yield (*here, "after", "visit"), unknown("visit of this patient", name, ids)
        # Slots must exist before windows and pins can be held against them.
        wrong_slots = list(_slots(instance, known, patient, visit, here))
        if not wrong_slots and not findings:
            yield from _periods(instance, patient, visit, here)
            yield from _pins(instance, known, patient, visit, here)
        yield from wrong_slots
    yield from findings or _visits_per_day(instance, patient, path)


def _visit_list(patient: Patient, path: Path) -> Iterator[Finding]:
    if not patient.visits:
        return
    for key in VISIT_KEYS:
        if getattr(patient, key) and key != "priority":
            yield (*path, key), "the patient has a list of `visits`; move this key into one of them"
    ids = [visit.id for visit in patient.visits]
    for index, name in enumerate(ids):
        if not name:
            yield (*path, "visits", index, "id"), "each listed visit needs an id"
    for index in repeats(ids):
        if ids[index]:
            cause = f"the patient has another visit with the id {shown(ids[index])}"
            yield (*path, "visits", index, "id"), cause


def _services(known: References, visit: Visit, path: Path) -> Iterator[Finding]:
    services, link = visit.required_services, visit.synchronization
    listed = (*path, "required_services")
    if not services:
        yield listed, "a visit needs at least one service"
    for index, required in enumerate(services):
        yield from known.name("service", required.service, (*listed, index, "service"))
        if required.duration is None and known.durations.get(required.service, 0) is None:
            service = shown(required.service)
            cause = f"the duration is missing, and service {service} has no default duration"
            yield (*listed, index, "duration"), cause
    tasks = sum(required.caregivers for required in services)
    if tasks > MAX_TEAM:
        yield listed, f"the visit needs {tasks} caregivers; the limit is {MAX_TEAM}"
    if link is None:
        return
    path = (*path, "synchronization")
    if link.type == "sequential" and link.distance is None:
        yield (*path, "distance"), "sequential services need the minutes between their starts"
    elif link.type != "sequential" and link.distance and link.distance.max > 0:
        yield (*path, "distance"), f"only sequential services have one, and these are {link.type}"
    together = tasks > len(services) or (link.type == "simultaneous" and tasks > 1)
    if link.same_caregiver == "must" and together:
        yield (*path, "same_caregiver"), "one caregiver cannot give services that start together"


def _slot_list(known: References, slots: tuple[Slot, ...], path: Path) -> Iterator[Finding]:
    for index, slot in enumerate(slots):
        yield from known.slot(slot, (*path, index))
    for index in repeats(slots):
        yield (*path, index), f"{known.spoken(slots[index])} is listed twice"


def _slots(
    instance: Instance, known: References, patient: Patient, visit: Visit, path: Path
) -> Iterator[Finding]:
    yield from _slot_list(known, visit.days, (*path, "days"))
    for index, pattern in enumerate(visit.patterns):
        here = (*path, "patterns", index)
        yield from _slot_list(known, pattern, here)
        yield from _pattern_size(visit, pattern, visit.patterns[0], here)
    if visit.frequency and not horizon.visit_patterns(instance, patient, visit):
        choices = len(visit.days) or instance.days
        if visit.frequency > choices:
            cause = f"{shown(visit.frequency)} visits cannot each have their own day or period"
            yield (*path, "frequency"), f"{cause}: there are only {choices} to choose from"


def _pattern_size(
    visit: Visit, pattern: tuple[Slot, ...], first: tuple[Slot, ...], path: Path
) -> Iterator[Finding]:
    size = len(pattern)
    if visit.frequency and size != visit.frequency:
        yield path, f"a pattern of {size} cannot meet the frequency of {shown(visit.frequency)}"
    elif not pattern:
        yield path, "the pattern has no day for this visit"
    elif not visit.frequency and size != len(first):
        yield path, f"patterns must be of one size: this has {size}, and the first {len(first)}"


def _care_patterns(known: References, patient: Patient, path: Path) -> Iterator[Finding]:
    visits = {visit.id: visit for visit in patient.all_visits()}
    named = dict.fromkeys(name for pattern in patient.care_patterns for name in pattern)
    for index, pattern in enumerate(patient.care_patterns):
        for name in named:
            here, slots = (*path, index, name), pattern.get(name, ())
            if name in visits:
                first = patient.care_patterns[0].get(name) or slots
                yield from _slot_list(known, slots, here)
                yield from _pattern_size(visits[name], slots, first, here)
            elif name in pattern:
                yield here, unknown("visit", name, visits)


def _periods(instance: Instance, patient: Patient, visit: Visit, path: Path) -> Iterator[Finding]:
    if not instance.periods:
        return
    by_period = {slot.period: slot for slot in horizon.slots(instance, patient, visit)}
    for period, slot in by_period.items():
        if not horizon.windows(instance, visit, slot):
            yield (*path, "time_windows"), f"no window meets the period {shown(period)}"


def _pins(
    instance: Instance, known: References, patient: Patient, visit: Visit, path: Path
) -> Iterator[Finding]:
    services = [required.service for required in visit.required_services]
    for index, pin in enumerate(visit.pins):
        here = (*path, "pins", index)
        yield from known.name("caregiver", pin.caregiver, (*here, "caregiver"))
        if services and pin.service is not None and pin.service not in services:
            yield (*here, "service"), unknown("service of this visit", pin.service, services)
        nowhere = [
            *known.day(pin.day, (*here, "day")),
            *known.name("period", pin.period, (*here, "period")),
        ]
        yield from nowhere
        if not nowhere and not any(
            pin_binds(pin, slot.day, slot.period)
            for slot in horizon.slots(instance, patient, visit)
        ):
            when = shown(pin.period)
            if pin.day is not None:
                when = known.spoken(Slot(day=pin.day, period=pin.period))
            yield here, f"the pin is for {when}, when the visit cannot be"


def _visits_per_day(instance: Instance, patient: Patient, path: Path) -> Iterator[Finding]:
    most = patient.max_visits_per_day
    if most is None:
        return
    due = [visit for visit in patient.all_visits() if not visit.optional]
    total = sum(horizon.frequency(instance, patient, visit) for visit in due)
    fixed = horizon.fixed_visits_by_day(instance, patient, due)
    for day, count in fixed.most_common(1):
        if count > most:
            cause = f"it is {most}, but {day_name(instance, day)} has {count} visits"
            yield (*path, "max_visits_per_day"), cause
            return
    if total > most * instance.days:
        cause = f"{shown(total)} visits do not fit into {instance.days} days at {most} a day"
        yield (*path, "max_visits_per_day"), cause
