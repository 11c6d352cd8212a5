"""What the page opens with: things to look at, and whom to tell of a change."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from hhc_gpu.changes import Change, by_caregiver, by_patient
from hhc_gpu.checker import check
from hhc_gpu.model import Instance, Plan, Verdict, Violation
from hhc_gpu.model.costs import HARD, Weight
from hhc_gpu.model.verdict import UNSERVED
from hhc_gpu.report.agenda import Agenda, Entry, what
from hhc_gpu.report.wording import length_of, name, one_line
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


@dataclass(frozen=True)
class Group:
    title: str
    notes: list[Note]


def itemised(instance: Instance, plan: Plan) -> tuple[Violation, ...]:
    """The terms of the costs that are shown by caregiver, with overtime in minutes.

    The checker names each term of a hard cost, so it is asked with these costs made hard.
    """
    weights: dict[str, Weight] = dict.fromkeys([*OVERTIME, *COMPROMISES, "max_utilisation"], HARD)
    unpriced = tuple(c.model_copy(update={"overtime_price": 1}) for c in instance.caregivers)
    strict = instance.with_weights(weights).model_copy(update={"caregivers": unpriced})
    return check(strict, plan).violations


def attention(
    agenda: Agenda, verdict: Verdict, unserved: Sequence[Unserved], terms: Sequence[Violation]
) -> list[Group]:
    """The groups that have anything in them, the gravest first."""
    weights = agenda.instance.weights
    explained = {visit.patient for visit in unserved}
    broken = [v for v in verdict.violations if v.rule != UNSERVED or v.patient not in explained]
    overtime = sorted((t for t in terms if t.rule in OVERTIME), key=lambda term: -term.amount)
    priced = [t for t in terms if t.rule in COMPROMISES and weights[t.rule] != HARD]
    groups = [
        Group("Unserved visits", list(_unserved(agenda, unserved))),
        Group("Broken rules", list(_broken(agenda, broken))),
        Group("Late visits", list(_late(agenda))),
        Group("Overtime", list(_terms(agenda, overtime))),
        Group("Compromises", list(_terms(agenda, priced))),
    ]
    return [group for group in groups if group.notes]


def _unserved(agenda: Agenda, unserved: Sequence[Unserved]) -> Iterator[Note]:
    for visit in sorted(unserved, key=lambda visit: visit.optional):
        day = "" if visit.day is None else agenda.clock.day(visit.day)
        which = ", ".join(filter(None, [visit.visit, day, "optional" if visit.optional else ""]))
        text = f"({which or 'required'}) {visit.reason}: {_with_day_names(agenda, visit.detail)}"
        who = name(agenda.patients[visit.patient])
        yield Note(who, one_line(text), patients=[visit.patient], day=visit.day)


def _broken(agenda: Agenda, violations: Sequence[Violation]) -> Iterator[Note]:
    """The checker's messages hold ids, so the names are put in front."""
    for v in violations:
        people = agenda.patients.get(v.patient or ""), agenda.caregivers.get(v.caregiver or "")
        who = ", ".join(name(person) for person in people if person and person.name)
        text = one_line(_with_day_names(agenda, v.message))
        yield Note(who and f"{who}:", text, [v.caregiver], [v.patient], v.day)


def _with_day_names(agenda: Agenda, message: str) -> str:
    """The checker counts days from 0. The page names them."""
    pattern = r"(?:^Day|(?<= )day) (\d\d?)\b"
    return re.sub(pattern, lambda found: agenda.clock.day(int(found[1])) or found[0], message)


def _late(agenda: Agenda) -> Iterator[Note]:
    for entry, care in sorted(agenda.visits, key=lambda pair: -pair[1].late):
        if care.late:
            text = (
                f"{length_of(care.late)} late: {what(care)} by {name(entry.caregiver)} "
                f"at {agenda.clock.moment(entry.start)}"
            )
            people = [entry.caregiver.id], [care.patient.id]
            yield Note(name(care.patient), text, *people, entry.day, entry)


def _terms(agenda: Agenda, terms: Sequence[Violation]) -> Iterator[Note]:
    visits: dict[tuple[str | None, str | None, int | None], Entry] = {}
    for entry, care in agenda.visits:
        visits[entry.caregiver.id, care.patient.id, care.day] = entry
        visits[entry.caregiver.id, None, entry.day] = entry
    for term in terms:
        if term.rule in OVERTIME:
            text = OVERTIME[term.rule].format(length_of(term.amount))
        else:
            patient = name(agenda.patients[term.patient]) if term.patient else ""
            text = COMPROMISES[term.rule].format(patient)
        if term.day is not None and agenda.instance.days > 1:
            text += f" ({agenda.clock.day(term.day)})"
        who = name(agenda.caregivers[term.caregiver or ""])
        link = visits.get((term.caregiver, term.patient, term.day))
        yield Note(who, text, [term.caregiver], [term.patient], term.day, link)


def calls(agenda: Agenda, changes: Sequence[Change]) -> list[Group]:
    """What to tell each caregiver and patient. Some of them may have left the instance."""
    caregivers = {key: name(caregiver) for key, caregiver in agenda.caregivers.items()}
    patients = {key: name(patient) for key, patient in agenda.patients.items()}
    patients_of: dict[str, list[str]] = {}
    caregivers_of: dict[str, list[str]] = {}
    for change in changes:
        for caregiver, _ in change.notes:
            patients_of.setdefault(caregiver, []).append(change.patient)
            caregivers_of.setdefault(change.patient, []).append(caregiver)
    to_caregivers = [
        _call(caregivers.get(who, who), lines, [who], patients_of[who])
        for who, lines in by_caregiver(changes).items()
    ]
    to_patients = [
        _call(patients.get(who, who), lines, caregivers_of.get(who, []), [who])
        for who, lines in by_patient(changes).items()
    ]
    groups = [Group("Caregivers to tell", to_caregivers), Group("Patients to tell", to_patients)]
    return [group for group in groups if group.notes]


def _call(who: str, lines: list[str], caregivers: list[str], patients: list[str]) -> Note:
    return Note(one_line(who), "", caregivers, patients, lines=[one_line(line) for line in lines])
