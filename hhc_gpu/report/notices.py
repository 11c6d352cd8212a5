"""The report's opening lists: what needs attention, and whom to tell of a change."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from hhc_gpu.changes import Change, by_caregiver, by_patient
from hhc_gpu.checker import check
from hhc_gpu.model import Instance, Plan, Verdict, Violation
from hhc_gpu.model.costs import HARD, Weight
from hhc_gpu.model.plan import UNSERVED
from hhc_gpu.report.schedule import Entry, Schedule, service_label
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


Groups = dict[str, list[Note]]  # By title.


def cost_terms(instance: Instance, plan: Plan) -> tuple[Violation, ...]:
    """The terms of the costs that are shown by caregiver, with overtime in minutes.

    The checker names each term of a hard cost, so it is asked with these costs made hard.
    """
    weights: dict[str, Weight] = dict.fromkeys([*OVERTIME, *COMPROMISES, "max_utilisation"], HARD)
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
        "Broken rules": list(_broken(schedule, broken)),
        "Late visits": list(_late(schedule)),
        "Overtime": list(_terms(schedule, overtime)),
        "Compromises": list(_terms(schedule, priced)),
    }
    return {title: notes for title, notes in groups.items() if notes}


def _unserved(schedule: Schedule, unserved: Sequence[Unserved]) -> Iterator[Note]:
    for visit in sorted(unserved, key=lambda visit: visit.optional):
        day = "" if visit.day is None else schedule.clock.day(visit.day)
        which = ", ".join(filter(None, [visit.visit, day, "optional" if visit.optional else ""]))
        text = f"({which or 'required'}) {visit.reason}: {_with_day_names(schedule, visit.detail)}"
        who = name(schedule.patients[visit.patient])
        yield Note(who, one_line(text), patients=[visit.patient], day=visit.day)


def _broken(schedule: Schedule, violations: Sequence[Violation]) -> Iterator[Note]:
    """The checker's messages hold ids, so the names are put in front."""
    for v in violations:
        people = schedule.patients.get(v.patient or ""), schedule.caregivers.get(v.caregiver or "")
        who = ", ".join(name(person) for person in people if person and person.name)
        text = one_line(_with_day_names(schedule, v.message))
        yield Note(who and f"{who}:", text, [v.caregiver], [v.patient], v.day)


def _with_day_names(schedule: Schedule, message: str) -> str:
    """The checker counts days from 0. The page names them."""
    pattern = r"(?:^Day|(?<= )day) (\d\d?)\b"
    return re.sub(pattern, lambda found: schedule.clock.day(int(found[1])) or found[0], message)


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
        if term.rule in OVERTIME:
            text = OVERTIME[term.rule].format(length_of(term.amount))
        else:
            patient = name(schedule.patients[term.patient]) if term.patient else ""
            text = COMPROMISES[term.rule].format(patient)
        if term.day is not None and schedule.instance.days > 1:
            text += f" ({schedule.clock.day(term.day)})"
        who = name(schedule.caregivers[term.caregiver or ""])
        link = visits.get((term.caregiver, term.patient, term.day))
        yield Note(who, text, [term.caregiver], [term.patient], term.day, link)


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
