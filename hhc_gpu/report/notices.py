"""The report's opening lists: what needs attention, and whom to tell of a change."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from hhc_gpu.changes import Change, by_caregiver, by_patient
from hhc_gpu.checker import check
from hhc_gpu.model import Caregiver, Instance, Patient, Plan, Verdict, Violation
from hhc_gpu.model.base import DAY
from hhc_gpu.model.clock import slot_name
from hhc_gpu.model.costs import HARD, Weight
from hhc_gpu.model.plan import UNSERVED
from hhc_gpu.model.rules import commute_is_paid
from hhc_gpu.report.absences import NotDue
from hhc_gpu.report.schedule import Entry, Schedule, service_label
from hhc_gpu.report.wording import counted, length_of, name, one_line
from hhc_gpu.result import Unserved

OVERTIME = {
    "total_extra_time": "returns {} after the shift ends",
    "daily_overtime": "works {} past the shift's regular time",
    "weekly_overtime": "works {} past the contract's regular time",
    "chargeable_overtime": "works {} of overtime that patients pay for",
}
COMPROMISES = {
    "qualification": "is not qualified for a service given to {}",
    "incompabilities": "is incompatible with {}",
    "strict_preferences": "misses a strict preference of {}",
    "missed_lunch_break": "is owed a break and has none",
}


@dataclass(frozen=True)
class Note:
    """One item. The search finds it by its people, and `who` links to `entry`."""

    who: str
    text: str
    caregivers: Sequence[str | None] = ()
    patients: Sequence[str | None] = ()
    day: int | None = None
    entry: Entry | None = None
    lines: Sequence[str] = ()


Groups = dict[str, list[Note]]  # By title.


def cost_terms(instance: Instance, plan: Plan) -> tuple[Violation, ...]:
    """The terms of the costs that are shown by caregiver, with overtime in minutes.

    The checker names each term of a hard cost, so it is asked with these costs made hard.
    """
    shown = [*OVERTIME, *COMPROMISES, "max_utilisation", "unused_guaranteed_time"]
    weights: dict[str, Weight] = dict.fromkeys(shown, HARD)
    unpriced = tuple(c.model_copy(update={"overtime_price": 1}) for c in instance.caregivers)
    strict = instance.with_weights(weights).model_copy(update={"caregivers": unpriced})
    return check(strict, plan).violations


def warning_groups(
    schedule: Schedule, verdict: Verdict, unserved: Sequence[Unserved], terms: Sequence[Violation]
) -> Groups:
    """The groups that have anything in them, the most serious first."""
    weights = schedule.instance.weights
    explained = {visit.patient for visit in unserved}
    broken = [v for v in verdict.violations if v.rule != UNSERVED or v.patient not in explained]
    overtime = sorted((t for t in terms if t.rule in OVERTIME), key=lambda term: -term.amount)
    priced = [t for t in terms if t.rule in COMPROMISES and weights[t.rule] != HARD]
    groups = {
        "Unserved visits": list(_unserved(schedule, unserved)),
        "Broken rules": list(_broken(broken)),
        "Late visits": list(_late(schedule)),
        "Overtime": list(_terms(schedule, overtime)),
        "Compromises": list(_terms(schedule, priced)),
    }
    return {title: notes for title, notes in groups.items() if notes}


def _unserved(schedule: Schedule, unserved: Sequence[Unserved]) -> Iterator[Note]:
    for visit in sorted(unserved, key=lambda visit: visit.optional):
        day = "" if visit.day is None else schedule.clock.day(visit.day)
        which = ", ".join(filter(None, [visit.visit, day, "optional" if visit.optional else ""]))
        text = f"({which or 'required'}) {visit.reason}: {visit.detail}"
        who = name(schedule.patients[visit.patient])
        yield Note(who, one_line(text), patients=[visit.patient], day=visit.day)


def _broken(violations: Sequence[Violation]) -> Iterator[Note]:
    for v in violations:
        yield Note("", one_line(v.message), [v.caregiver], [v.patient], v.day)


def _late(schedule: Schedule) -> Iterator[Note]:
    for entry, care in sorted(schedule.visits, key=lambda pair: -pair[1].late):
        if care.late:
            who, when = name(entry.caregiver), schedule.clock.moment(entry.start)
            text = f"{length_of(care.late)} late: {service_label(care)} by {who} at {when}"
            people = [entry.caregiver.id], [care.patient.id]
            yield Note(name(care.patient), text, *people, entry.day, entry)


def _terms(schedule: Schedule, terms: Sequence[Violation]) -> Iterator[Note]:
    visits: dict[tuple[str | None, str | None, int | None], Entry] = {}
    for entry, care in schedule.visits:
        visits[entry.caregiver.id, care.patient.id, care.day] = entry
        visits[entry.caregiver.id, None, entry.day] = entry
    for term in terms:
        if term.rule == "total_extra_time" and not commute_is_paid(schedule.instance):
            text = f"works until {length_of(term.amount)} after the shift ends"
        elif term.rule in OVERTIME:
            text = OVERTIME[term.rule].format(length_of(term.amount))
        else:
            patient = name(schedule.patients[term.patient]) if term.patient else ""
            text = COMPROMISES[term.rule].format(patient)
        if term.day is not None and schedule.instance.days > 1:
            text += f" ({schedule.clock.day(term.day)})"
        who = name(schedule.caregivers[term.caregiver or ""])
        link = visits.get((term.caregiver, term.patient, term.day))
        yield Note(who, text, [term.caregiver], [term.patient], term.day, link)


def absence_groups(schedule: Schedule, lapsed: Sequence[NotDue]) -> Groups:
    """Who is away at some time of the horizon, and the visits that are not due."""
    instance = schedule.instance
    groups = {
        "Caregivers away": [
            Note(name(c), text, [c.id]) for c in instance.caregivers for text in _away(schedule, c)
        ],
        "Patients away": [
            Note(name(p), text, [], [p.id])
            for p in instance.patients
            for text in _away(schedule, p)
        ],
        "Not due": [_not_due(schedule, visit) for visit in lapsed],
    }
    return {title: notes for title, notes in groups.items() if notes}


def _away(schedule: Schedule, person: Caregiver | Patient) -> Iterator[str]:
    clock, days = schedule.clock, schedule.instance.days
    if person.first_day is not None and person.first_day > 0:
        yield f"begins on {clock.day(person.first_day)}"
    if person.last_day is not None and person.last_day < days - 1:
        yield f"is gone after {clock.day(person.last_day)}"
    for absence in person.absences:
        start, end = absence.since(0)
        if start < days * DAY and end > 0:
            yield clock.period(start, end) + (
                f": {one_line(absence.reason)}" if absence.reason else ""
            )


def _not_due(schedule: Schedule, lapsed: NotDue) -> Note:
    parts = [one_line(lapsed.visit.id), counted(lapsed.count, "visit")]
    text = ", ".join(filter(None, parts))
    if lapsed.slots and schedule.instance.days > 1:
        text += ": " + ", ".join(
            slot_name(schedule.instance, s.day, s.period) for s in lapsed.slots
        )
    return Note(name(lapsed.patient), text, [], [lapsed.patient.id])


def change_groups(schedule: Schedule, changes: Sequence[Change]) -> Groups:
    """What to tell each caregiver and patient. Some of them may have left the instance."""
    caregivers = {key: name(caregiver) for key, caregiver in schedule.caregivers.items()}
    patients = {key: name(patient) for key, patient in schedule.patients.items()}
    patients_of, caregivers_of = defaultdict(list), defaultdict(list)
    for change in changes:
        for caregiver, _ in change.notes:
            patients_of[caregiver].append(change.patient)
            caregivers_of[change.patient].append(caregiver)
    to_caregivers = [
        Note(one_line(caregivers.get(who, who)), "", [who], patients_of[who], lines=lines)
        for who, lines in by_caregiver(changes).items()
    ]
    to_patients = [
        Note(one_line(patients.get(who, who)), "", caregivers_of[who], [who], lines=lines)
        for who, lines in by_patient(changes).items()
    ]
    groups = {"Caregivers to tell": to_caregivers, "Patients to tell": to_patients}
    return {title: notes for title, notes in groups.items() if notes}
