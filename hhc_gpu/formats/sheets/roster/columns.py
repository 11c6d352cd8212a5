"""The roster's columns, and the labels and stamp that its writer and reader share."""

import hashlib
import re
from collections.abc import Iterable
from pathlib import Path

from hhc_gpu.formats.sheets.tables import Column, Record, Table
from hhc_gpu.formats.sheets.values import cell_types as k
from hhc_gpu.formats.sheets.values.cells import CellError, fold, shown
from hhc_gpu.formats.sheets.values.names import Names
from hhc_gpu.model import Caregiver, Instance, Patient
from hhc_gpu.model.base import DAY, MAX_DAYS, ticks
from hhc_gpu.model.shifts import dated_shifts

ROSTER_VERSION = 2  # Version 2 added Shift day. A roster without that column says version 1.
VISIT, BREAK, DEPART, RETURN = "visit", "break", "depart", "return"

# fmt: off
_CAREGIVER = Column("Caregiver", "caregiver", k.TEXT,
                    "Type another's id or name to hand the visit over.", "carer", required=True)
_PATIENT = Column("Patient", "patient", k.TEXT, "An id or name. A break is at this patient's home.",
                  "client", common=True)
_WHEN = (
    Column("Day", "day", k.ANY_DAY, "The day on which the row starts.", "date"),
    Column("Start", "start", k.TIME, "Rows are taken in order of this time. +1 is the next day.",
           "from", required=True),
    Column("End", "end", k.TIME, "Leave it empty to have the usual duration.", "until",
           common=True),
)
_WHAT = (
    Column("Service", "service", k.TEXT, "Not needed if the patient has only one.", common=True),
    Column("Visit", "visit", k.TEXT, "Empty is the visit that suits the service and the time."),
    Column("Period", "period", k.TEXT, "Empty is the period that suits the time."),
    Column("Visit day", "visit_day", k.ANY_DAY, "The visit's day, where it is not the row's."),
    Column("Shift day", "shift_day", k.ANY_DAY,
           "The day on which the shift began, where it is not the row's."),
    Column("Shift", "shift", k.ORDINAL, "Which shift of the day. Empty goes by the time."),
)
_ACTIVITY = Column("Activity", "activity",
                   k.choice({word.title(): word for word in (VISIT, BREAK, DEPART, RETURN)}),
                   "Depart and Return are paid waiting that fills a short shift. Empty is Visit.",
                   common=True)
_ADDRESS = Column("Address", "", k.TEXT, "For you to read; the planner does not.")
_DRIVE = Column("Drive", "", k.NUMBER, "Minutes to get there. The planner does not read this.")
_TRAVEL = Column("Travel", "", k.NUMBER, "In place of Drive, where some walk or cycle.")
_LATE = Column("Minutes late", "", k.NUMBER, "For you to read; the planner does not.")
STAMP = Column("Stamp", "stamp", k.TEXT, "The format version, and a mark that shows edits.")
# fmt: on

BY_CAREGIVER = Table(
    "By caregiver",
    (_CAREGIVER, *_WHEN, _ACTIVITY, _PATIENT, *_WHAT, _LATE, _ADDRESS, _DRIVE, _TRAVEL, STAMP),
)
BY_PATIENT = Table("By patient", (_PATIENT, *_WHEN, _CAREGIVER, *_WHAT, _LATE, STAMP))
NOT_PLANNED = "Not planned"


class People:
    """Patients or caregivers as a roster shows them: `Name (id)`, or the id alone."""

    def __init__(self, thing: str, people: Iterable[Patient | Caregiver]) -> None:
        self.names = Names(thing)
        self.labels: dict[str, str] = {}
        for person in people:
            self.names.add(person.id, person.name)
            self.labels[person.id] = f"{person.name} ({person.id})" if person.name else person.id
        for id_, label in self.labels.items():
            if label in self.names.ids:
                self.labels[id_] = id_
        self._by_label = {fold(label): id_ for id_, label in self.labels.items()}

    def label(self, id_: str) -> str:
        return self.labels.get(id_, id_)

    def find(self, text: str) -> str:
        """The id. An unknown one is kept: an old roster may name people who have left."""
        if text in self.names.ids:
            return text
        labelled = re.fullmatch(r"(?s)(.+?) ?\(([^()]+)\)", text)
        if labelled and labelled[2] in self.labels and fold(text) == fold(self.label(labelled[2])):
            return labelled[2]
        if found := self.names.get(text) or self._by_label.get(fold(text)):
            return found
        if not labelled:
            return text
        id_, named = self.names.get(labelled[2]) or labelled[2], self.names.get(labelled[1])
        if named and named != id_ and id_ in self.labels:
            raise CellError(f"{shown(text)} has the name of {named} and the id {id_}; keep one")
        return id_


class Shifts:
    """Tells from its time which of a day's shifts a row belongs to."""

    def __init__(self, instance: Instance) -> None:
        self._shifts = {c.id: dated_shifts(instance, c) for c in instance.caregivers}

    def at(self, caregiver: str, day: int, time: float) -> int:
        shifts = self._shifts.get(caregiver, ())
        return max((s.number for s in shifts if s.day == day and s.start <= time), default=0)


def by_patient_path(path: Path) -> Path:
    """A CSV file holds one table, so the second lies beside it."""
    return path.with_name(f"{path.stem}.by-patient{path.suffix}")


def is_visit(record: Record) -> bool:
    return bool(record.get("activity", VISIT) == VISIT)


def on_real_day(record: Record) -> Record:
    """A row whose times count from its shift's day, restated for the day on which it starts."""
    shift_day = record["day"]
    day = shift_day + int(record["start"] // DAY)
    if not shift_day < day < MAX_DAYS:
        return record
    return _counted_from(record, day) | {"shift_day": shift_day}


def on_shift_day(record: Record) -> Record:
    """The reverse of `on_real_day`: routes count their times from the shift's day."""
    return _counted_from(record, record["shift_day"]) if "shift_day" in record else record


def _counted_from(record: Record, day: int) -> Record:
    """The same times and the same visit under another Day."""
    before = record.get("day", 0)
    times = {t: round(record[t] + (before - day) * DAY, 3) for t in ("start", "end") if t in record}
    moved = record | times | {"day": day}
    if is_visit(record):
        visit_day = before if record.get("visit_day") is None else record["visit_day"]
        moved["visit_day"] = None if visit_day == day else visit_day
    return moved


def fingerprint(records: Iterable[Record]) -> str:
    """The same for the same visits, in any order of rows."""
    keys = ("caregiver", "patient", "service", "visit", "period", "day", "visit_day", "shift")
    visits = sorted(
        repr([r.get(key) or None for key in keys] + [_ticks(r, t) for t in ("start", "end")])
        + str(r.get("shift_day", ""))
        for r in filter(is_visit, records)
    )
    return hashlib.sha256("\n".join(visits).encode(errors="replace")).hexdigest()[:8]


def _ticks(record: Record, key: str) -> int | None:
    return ticks(record[key]) if key in record else None
