"""What was entered on the board, and how it lies over the workbook's instance."""

import datetime
from dataclasses import dataclass
from typing import Annotated, Literal, TypeVar

from pydantic import Field

from hhc_gpu.diagnosis.pins import pin_problems
from hhc_gpu.errors import InputError, Problem
from hhc_gpu.model import Absence, Instance, Patient, Pin, validation
from hhc_gpu.model.base import FrozenModel, Id, Person, edited
from hhc_gpu.model.priorities import Priorities
from hhc_gpu.replanning.instance_editing import with_visits

Role = Literal["caregiver", "patient"]
Someone = TypeVar("Someone", bound=Person)


class _Entered(FrozenModel):
    """Days count from `first_date`, which was the workbook's start date at the time."""

    id: int = 0
    first_date: datetime.date | None = None


class AbsenceEntry(_Entered):
    kind: Literal["absence"] = "absence"
    role: Role
    person: Id
    absence: Absence


class PatientEntry(_Entered):
    """A new patient. Their place is that of the patient `near`, if one is named."""

    kind: Literal["patient"] = "patient"
    patient: Patient
    near: Id | None = None


class PinEntry(_Entered):
    kind: Literal["pin"] = "pin"
    patient: Id
    visit: str
    pin: Pin


Entry = Annotated[AbsenceEntry | PatientEntry | PinEntry, Field(discriminator="kind")]


class Entries(FrozenModel):
    """All that lies over the workbook. `last_id` is the highest id given so far."""

    items: tuple[Entry, ...] = ()
    priorities: Priorities | None = None
    last_id: int = 0

    def plus(self, workbook: Instance, *entries: Entry) -> "Entries":
        first_date = workbook.metadata.start_date
        numbered = enumerate(entries, self.last_id + 1)
        added = tuple(edited(entry, id=id_, first_date=first_date) for id_, entry in numbered)
        return edited(self, items=self.items + added, last_id=self.last_id + len(added))

    def minus(self, ids: set[int]) -> "Entries":
        return edited(self, items=tuple(entry for entry in self.items if entry.id not in ids))


@dataclass(frozen=True)
class Overlaid:
    """The instance with the entries in force. `clashes` say, by id, what is amiss with an entry."""

    instance: Instance
    clashes: dict[int, str]


def overlaid(workbook: Instance, entries: Entries) -> Overlaid:
    if not entries.items and entries.priorities is None:
        return Overlaid(workbook, {})
    layer = _Layer(workbook.with_priorities(entries.priorities))
    for entry in entries.items:
        if isinstance(entry, PatientEntry):
            layer.add_patient(entry)
    for entry in entries.items:
        if isinstance(entry, AbsenceEntry):
            layer.add_absence(entry)
    pins = [entry for entry in entries.items if isinstance(entry, PinEntry)]
    return Overlaid(layer.with_pins(pins), layer.clashes)


def days_since(entry: Entry, instance: Instance) -> int:
    """By how many days the workbook's start has moved on since the entry was made."""
    then, now = entry.first_date, instance.metadata.start_date
    return (now - then).days if then and now else 0


def moved_absence(absence: Absence, days: int) -> Absence:
    return edited(absence, day=absence.day - days)


class _Layer:
    def __init__(self, workbook: Instance) -> None:
        self.workbook = workbook
        self.patients = {patient.id: patient for patient in workbook.patients}
        self.caregivers = {caregiver.id: caregiver for caregiver in workbook.caregivers}
        self.clashes: dict[int, str] = {}

    def add_patient(self, entry: PatientEntry) -> None:
        patient, days = entry.patient, days_since(entry, self.workbook)
        patient = edited(
            patient,
            absences=tuple(moved_absence(absence, days) for absence in patient.absences),
            first_day=None if patient.first_day is None else patient.first_day - days,
            last_day=None if patient.last_day is None else patient.last_day - days,
        )
        try:
            patient = placed_patient(self.workbook, patient, entry.near)
        except InputError as error:
            self.clashes[entry.id] = f"It is not in force: {error.problems[0].cause}."
            return
        if self.patients.get(patient.id, patient) != patient:
            self.clashes[entry.id] = (
                "The workbook has this patient too, and the board's version is in force. "
                "Remove it to use the workbook's."
            )
        self.patients[patient.id] = patient

    def add_absence(self, entry: AbsenceEntry) -> None:
        absence = moved_absence(entry.absence, days_since(entry, self.workbook))
        if entry.role == "patient" and entry.person in self.patients:
            self.patients[entry.person] = _away(self.patients[entry.person], absence)
        elif entry.role == "caregiver" and entry.person in self.caregivers:
            self.caregivers[entry.person] = _away(self.caregivers[entry.person], absence)
        else:
            self.clashes[entry.id] = f"It is not in force: the workbook has no such {entry.role}."

    def with_pins(self, entries: list[PinEntry]) -> Instance:
        """A pin that cannot hold is left out, or no search would start."""
        entries = [entry for entry in entries if self._is_possible(entry)]
        while True:
            patients, owners = dict(self.patients), {}
            for entry in entries:
                visits = list(patients[entry.patient].all_visits())
                index = [visit.id for visit in visits].index(entry.visit)
                if entry.pin not in (pins := visits[index].pins):
                    owners[entry.patient, index, len(pins)] = entry.id
                    visits[index] = edited(visits[index], pins=(*pins, entry.pin))
                    patients[entry.patient] = with_visits(patients[entry.patient], visits)
            instance = self._instance(patients)
            refused = {}
            for problem in pin_problems(instance) if owners else ():
                if "pins" in (path := problem.path):
                    patient = instance.patients[int(path[1])].id
                    visit = int(path[3]) if path[2] == "visits" else 0
                    if owner := owners.get((patient, visit, int(path[path.index("pins") + 1]))):
                        refused[owner] = f"It is not in force: {problem.cause}."
            if not refused:
                return instance
            self.clashes |= refused
            entries = [entry for entry in entries if entry.id not in refused]

    def _is_possible(self, entry: PinEntry) -> bool:
        patient = self.patients.get(entry.patient)
        visits = patient.all_visits() if patient else ()
        visit = next((own for own in visits if own.id == entry.visit), None)
        if days_since(entry, self.workbook):
            cause = "the workbook now starts on another date"
        elif patient is None or visit is None:
            cause = "the workbook has no such visit"
        else:
            pinned = with_visits(patient, [edited(visit, pins=(entry.pin,), after=None)])
            found = _problems(self.workbook, edited(pinned, care_patterns=()))
            cause = found[0].cause if found else ""
        if cause:
            self.clashes[entry.id] = f"It is not in force: {cause}."
        return not cause

    def _instance(self, patients: dict[str, Patient]) -> Instance:
        caregivers = tuple(self.caregivers.values())
        return edited(self.workbook, patients=tuple(patients.values()), caregivers=caregivers)


def placed_patient(workbook: Instance, patient: Patient, near: str | None) -> Patient:
    """The patient with a place from which travel is known, or an error if they are not valid."""
    if near is not None:
        if (other := next((p for p in workbook.patients if p.id == near), None)) is None:
            raise InputError("the workbook does not have the patient whom they live near")
        place = {"location": other.location, "distance_matrix_index": other.distance_matrix_index}
        patient = edited(patient, **place)
    elif workbook.distances is not None and patient.distance_matrix_index is None:
        raise InputError("travel times are from a table, so name a patient who lives near them")
    if found := _problems(workbook, patient):
        raise InputError(found)
    return patient


def _problems(workbook: Instance, patient: Patient) -> list[Problem]:
    """Of a workbook that is valid without them."""
    named = {*patient.preferred_caregivers, *patient.incompatible_caregivers}
    named |= {
        pin.caregiver for visit in patient.all_visits() for pin in visit.pins if pin.caregiver
    }
    team = tuple(c for c in workbook.caregivers if c.id in named) or workbook.caregivers[:1]
    return validation.problems(
        edited(workbook, patients=(patient,), caregivers=team, baseline=None)
    )


def _away(person: Someone, absence: Absence) -> Someone:
    """One that the workbook has too, as after an export, counts once."""
    if any(own.since(0) == absence.since(0) for own in person.absences):
        return person
    return edited(person, absences=(*person.absences, absence))
