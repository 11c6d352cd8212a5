"""The day sheets that caregivers take with them."""

from collections import defaultdict
from dataclasses import dataclass

from hhc_gpu.model import Caregiver, Patient
from hhc_gpu.report.schedule import Entry, Schedule
from hhc_gpu.report.wording import counted, instruction_lines, length_of


@dataclass(frozen=True)
class Line:
    kind: str
    time: str
    text: str
    patient: Patient | None = None

    @property
    def instructions(self) -> str:
        return "\n".join(instruction_lines(self.patient)) if self.patient else ""


@dataclass(frozen=True)
class DaySheet:
    key: str
    person: Caregiver
    day: int
    summary: str
    patients: list[str]
    lines: list[Line]


def day_sheets(schedule: Schedule) -> list[DaySheet]:
    """One for each day that a caregiver works, a caregiver's days together."""
    grouped: dict[str, list[Entry]] = defaultdict(list)
    for entry in schedule.entries:
        grouped[entry.sheet].append(entry)
    return [_sheet(schedule, entries) for entries in grouped.values()]


def _sheet(schedule: Schedule, entries: list[Entry]) -> DaySheet:
    if entries[-1].kind == "home":
        entries = entries[:-1]
    hours = [entry for entry in entries if not entry.own_time]
    first, last = hours[0], hours[-1]
    patients = [entry.care.patient.id for entry in entries if entry.care]
    care = sum(entry.end - entry.start for entry in entries if entry.care)
    summary = (
        f"{schedule.clock.interval(first.start, last.end, first.day)} · "
        f"{counted(len(patients), 'visit')} · {length_of(care)} of care"
    )
    lines = _lines(schedule, entries)
    return DaySheet(first.sheet, first.caregiver, first.day, summary, patients, lines)


def _lines(schedule: Schedule, entries: list[Entry]) -> list[Line]:
    """A wait shares the line of the travel before it, so that a full day fits on a page."""
    lines: list[Line] = []
    for entry in entries:
        time = schedule.clock.interval(entry.start, entry.end, entry.day)
        if entry.care:
            facts = "\n".join(schedule.facts(entry, entry.care))
            lines.append(Line(entry.kind, time, facts, entry.care.patient))
        elif entry.kind in ("travel", "wait") and entry.end - entry.start < 0.5:
            continue
        elif entry.kind == "wait" and lines and lines[-1].kind == "travel":
            text = f"{lines[-1].text}, then wait {length_of(entry.end - entry.start)}"
            lines[-1] = Line("wait", lines[-1].time, text)
        else:
            text = schedule.describe(entry)
            if entry.origin and entry.origin[0] == "terminal":
                text = f"Leave {schedule.place_name(entry.origin)}. {text}"
            lines.append(Line(entry.kind, time, text))
    return lines
