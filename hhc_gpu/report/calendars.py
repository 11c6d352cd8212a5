"""An iCalendar file for each caregiver."""

import datetime
import json
import os
import uuid
import zoneinfo
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from hhc_gpu.changes import is_master, is_tour
from hhc_gpu.errors import InputError, Problem
from hhc_gpu.formats.files import write_whole
from hhc_gpu.model import Instance, Plan, Route, Stop
from hhc_gpu.model.base import DAY
from hhc_gpu.model.naming import unknown
from hhc_gpu.model.plan import BREAK
from hhc_gpu.model.rules import visit_day
from hhc_gpu.report.folders import file_names, made_folder
from hhc_gpu.report.schedule import Entry, Schedule, bounded, service_label
from hhc_gpu.report.wording import instruction_lines, length_of, name, one_line

# Calendars that people have imported depend on these two, and on how `_event_ids` uses them.
EVENT_NAMESPACE = uuid.UUID("6f1d0c52-93b7-4c58-a0e4-27d5b8c1f9a3")
REVISION_EPOCH = datetime.datetime(2020, 1, 1, tzinfo=datetime.UTC)
PRODUCT = "-//hhc-gpu//calendar 1//EN"


@dataclass(frozen=True)
class Event:
    """Minutes on the clock from day 0, and the event's other iCalendar properties."""

    uid: str
    start: float
    end: float
    properties: dict[str, str]


def write_calendars(
    instance: Instance,
    plan: Plan,
    folder: str | os.PathLike[str],
    *,
    date: datetime.date | None = None,
    time_zone: str | None = None,
    previous: Plan | None = None,
    instructions: bool = False,
) -> dict[str, Path]:
    """Write every caregiver's file, and return the files by caregiver.

    `date`, that of day 0, and `time_zone` override the instance's. Events of the `previous` plan
    that are gone are written as cancelled. The patients' `instructions`, which may say how to get
    in, are left out unless asked for.
    """
    if is_master(instance, plan):
        raise InputError("a master schedule has no caregivers; staff it first with `hhc replan`")
    first, zone = _date_and_zone(instance, date, time_zone)
    metadata = instance.metadata.model_copy(update={"start_date": first})
    schedule = Schedule(instance.model_copy(update={"metadata": metadata}), plan)
    events = _events(schedule, plan, first, instructions)
    if previous:
        current = {event.uid for own in events.values() for event in own}
        for route, stop, uid in _event_ids(previous, first):
            if uid not in current and not is_tour(instance, route.caregiver_id):
                cancelled = _cancelled(schedule, route, stop, uid)
                events.setdefault(route.caregiver_id, []).append(cancelled)

    names = {caregiver.id: name(caregiver) for caregiver in schedule.instance.caregivers}
    texts = {
        who: _calendar(names.get(who, one_line(who)), own, first, zone)
        for who, own in events.items()
    }
    target = made_folder(Path(folder))
    paths = {who: target / file for who, file in file_names(events, ".ics").items()}
    for who, path in paths.items():
        write_whole(path, texts[who])
    return paths


def _date_and_zone(
    instance: Instance, date: datetime.date | None, time_zone: str | None
) -> tuple[datetime.date, zoneinfo.ZoneInfo]:
    first, key = date or instance.metadata.start_date, time_zone or instance.metadata.time_zone
    known = {zone.casefold(): zone for zone in zoneinfo.available_timezones()}
    wanted = (key or "").strip().replace(" ", "_").casefold()
    problems = []
    if first is None:
        cause = "a calendar needs one; give --date 2027-03-01, or a start date in the instance"
        problems.append(Problem(cause, "start date", ("metadata", "start_date")))
    if wanted not in known:
        cause = "a calendar needs one; give --time-zone Europe/Rome, or a time zone in the instance"
        if key:
            cities = [known[zone] for zone in known if zone.endswith(f"/{wanted}")]
            cause = unknown("zone", key, sorted(cities or known.values()))
        problems.append(Problem(cause, "time zone", ("metadata", "time_zone")))
    if problems or first is None:
        raise InputError(problems)
    return first, zoneinfo.ZoneInfo(known[wanted])


def _event_ids(plan: Plan, first: datetime.date) -> Iterator[tuple[Route, Stop, str]]:
    """An id follows who gives what on which date, and so survives a change of time."""
    repeats: Counter[str] = Counter()
    for route in plan.routes:
        for stop in sorted(route.stops, key=lambda stop: stop.start):
            date = first + datetime.timedelta(visit_day(stop, route.day))
            subject = [] if stop.service == BREAK else [stop.patient, stop.visit, stop.period]
            key = json.dumps([route.caregiver_id, date.isoformat(), stop.service, *subject])
            repeats[key] += 1
            yield route, stop, str(uuid.uuid5(EVENT_NAMESPACE, f"{key}{repeats[key]}"))


def _events(
    schedule: Schedule, plan: Plan, first: datetime.date, instructions: bool
) -> dict[str, list[Event]]:
    """Visits and breaks. The travel before one and a sleep-in rest after it are part of it."""
    ids: dict[tuple[str, int, Stop], list[str]] = defaultdict(list)
    for route, stop, uid in _event_ids(plan, first):
        ids[route.caregiver_id, route.day, stop].append(uid)
    stops = [(i.route.caregiver_id, i.route.day, s) for i in schedule.itineraries for s in i.stops]
    entries = [entry for entry in schedule.entries if entry.kind in ("visit", "break")]
    events: dict[str, list[Event]] = {c.id: [] for c in schedule.instance.caregivers}
    for (who, day, step), entry in zip(stops, entries, strict=True):
        notes = schedule.facts(entry, entry.care) if entry.care else []
        if step.rest:
            notes.append(f"Then a sleep-in rest of {length_of(step.rest)}")
        if leg := _leg_to(schedule, entry):
            notes.append(f"Leave at {schedule.clock.time(leg.start)}. {schedule.describe(leg)}")
        patient = schedule.patients[step.stop.patient]
        if instructions and entry.care:
            notes += instruction_lines(patient)
        properties = {
            "summary": f"{name(patient)}: {service_label(entry.care)}" if entry.care else "Break",
            "location": one_line(patient.full_address),
            "description": "\n".join(notes),
            "status": "CONFIRMED",
        }
        uid = ids[who, day, step.stop].pop(0)
        events[who].append(Event(uid, entry.start, entry.end + step.rest, properties))
    return events


def _leg_to(schedule: Schedule, entry: Entry) -> Entry | None:
    for before in reversed(schedule.entries[max(entry.number - 2, 0) : entry.number]):
        if before.kind != "wait":
            return before if before.kind == "travel" and before.place == entry.place else None
    return None


def _cancelled(schedule: Schedule, route: Route, stop: Stop, uid: str) -> Event:
    patient = schedule.patients.get(stop.patient)
    subject = name(patient) if patient else one_line(stop.patient)
    summary = f"Cancelled: {'break' if stop.service == BREAK else subject}"
    start, end = (route.day * DAY + bounded(time) for time in (stop.start, stop.end))
    return Event(uid, start, end, {"summary": summary, "status": "CANCELLED"})


def _calendar(
    title: str, events: list[Event], first: datetime.date, zone: zoneinfo.ZoneInfo
) -> bytes:
    import icalendar

    now = datetime.datetime.now(datetime.UTC).replace(microsecond=0)
    calendar = icalendar.Calendar()
    calendar.add("prodid", PRODUCT)
    calendar.add("version", "2.0")
    calendar.add("x-wr-calname", title)
    for event in events:
        start, end = _instant(first, zone, event.start), _instant(first, zone, event.end)
        if end <= start:  # It starts in the hour that a clock change skips.
            end = start + datetime.timedelta(minutes=max(round(event.end - event.start), 1))
        component = icalendar.Event()
        # A calendar updates a known event only if its sequence has grown, so use the time.
        sequence = int((now - REVISION_EPOCH).total_seconds())
        fixed = {"uid": event.uid, "dtstamp": now, "sequence": sequence}
        for key, value in {**fixed, "dtstart": start, "dtend": end, **event.properties}.items():
            if value:
                component.add(key, value)
        calendar.add_component(component)
    if not events:  # The format demands at least one component.
        last = first + datetime.timedelta(1)
        calendar.add_component(icalendar.Timezone.from_tzinfo(zone, zone.key, first, last))
    return bytes(calendar.to_ical())


def _instant(first: datetime.date, zone: zoneinfo.ZoneInfo, minutes: float) -> datetime.datetime:
    """A plan's times are those on the local clock. In UTC, no calendar can misread them."""
    midnight = datetime.datetime.combine(first, datetime.time(), zone)
    return (midnight + datetime.timedelta(minutes=round(minutes))).astimezone(datetime.UTC)
