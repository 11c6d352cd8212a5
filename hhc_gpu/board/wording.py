"""How calls and entries read on the board."""

from hhc_gpu.board.moving.calls import Call
from hhc_gpu.board.state.entries import AbsenceEntry, Entry, PatientEntry, days_since, moved_absence
from hhc_gpu.evaluation.wording import caregiver_name, patient_name, visit_name
from hhc_gpu.model import Instance
from hhc_gpu.model.clock import day_name, has_calendar, time_name
from hhc_gpu.report.wording import Clock, name, one_line


def sentence(text: str) -> str:
    text = one_line(text)
    return text[:1].upper() + text[1:]


def call_name(instance: Instance, call: Call, all_days: bool = False) -> str:
    when = "all its days" if all_days else day_name(instance, call.day)
    what = visit_name(instance, call.patient, call.visit)
    return f"{what} on {when}" if has_calendar(instance) else what


def entry_text(instance: Instance, entry: Entry) -> str:
    if isinstance(entry, PatientEntry):
        return f"New patient: {name(entry.patient)}"
    if isinstance(entry, AbsenceEntry):
        who = (patient_name if entry.role == "patient" else caregiver_name)(instance, entry.person)
        absence = moved_absence(entry.absence, days_since(entry, instance))
        why = f" ({absence.reason})" if absence.reason else ""
        return sentence(f"{who} is away: {Clock(instance).period(*absence.since(0))}{why}")
    pin = entry.pin
    when = time_name(instance, (pin.day or 0) - days_since(entry, instance), pin.start or 0)
    what, who = visit_name(instance, entry.patient, entry.visit), pin.caregiver or ""
    return sentence(f"{what} is pinned to {caregiver_name(instance, who)}, {when}")
