"""The day sheets that caregivers take with them."""

from collections import defaultdict
from dataclasses import dataclass

from hhc_gpu.model import Caregiver, Patient
from hhc_gpu.report.agenda import Agenda, Entry
from hhc_gpu.report.wording import counted, length_of


@dataclass(frozen=True)
class Line:
    kind: str
    time: str
    text: str
    patient: Patient | None = None


@dataclass(frozen=True)
class Sheet:
    key: str
    caregiver: Caregiver
    day: int
    summary: str
    patients: list[str]
    lines: list[Line]


def sheets(agenda: Agenda) -> list[Sheet]:
    """One for each day that a caregiver works, a caregiver's days together."""
    grouped: dict[str, list[Entry]] = defaultdict(list)
    for entry in agenda.entries:
        grouped[entry.sheet].append(entry)
    return [_sheet(agenda, entries) for entries in grouped.values()]


def _sheet(agenda: Agenda, entries: list[Entry]) -> Sheet:
    if entries[-1].kind == "home":
        entries = entries[:-1]
    first, last = entries[0], entries[-1]
    patients = [entry.care.patient.id for entry in entries if entry.care]
    care = sum(entry.end - entry.start for entry in entries if entry.care)
    summary = (
        f"{agenda.clock.stretch(first.start, last.end, first.day)} · "
        f"{counted(len(patients), 'visit')} · {length_of(care)} of care"
    )
    return Sheet(
        first.sheet, first.caregiver, first.day, summary, patients, _lines(agenda, entries)
    )


def _lines(agenda: Agenda, entries: list[Entry]) -> list[Line]:
    """A wait shares the line of the travel before it, so that a full day fits on a page."""
    lines: list[Line] = []
    for entry in entries:
        time = agenda.clock.stretch(entry.start, entry.end, entry.day)
        if entry.care:
            facts = "\n".join(agenda.facts(entry, entry.care))
            lines.append(Line(entry.kind, time, facts, entry.care.patient))
        elif entry.kind in ("travel", "wait") and entry.end - entry.start < 0.5:
            continue
        elif entry.kind == "wait" and lines and lines[-1].kind == "travel":
            text = f"{lines[-1].text}, then wait {length_of(entry.end - entry.start)}"
            lines[-1] = Line("wait", lines[-1].time, text)
        elif entry.kind == "travel":
            text = agenda.sentence(entry)
            if entry.origin and entry.origin[0] == "terminal":
                text = f"Leave {agenda.place_name(entry.origin)}. {text}"
            lines.append(Line(entry.kind, time, text))
        else:
            lines.append(Line(entry.kind, time, agenda.sentence(entry)))
    return lines
