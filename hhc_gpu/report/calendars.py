"""An iCalendar file for each caregiver."""

import datetime
import json
import os
import re
import uuid
import zoneinfo
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from hhc_gpu.changes import is_master, is_tour
from hhc_gpu.errors import InputError, Problem
from hhc_gpu.formats.files import write_whole
from hhc_gpu.model import Instance, Plan, Route, Stop
from hhc_gpu.model.base import DAY
from hhc_gpu.model.naming import unknown
from hhc_gpu.model.plan import BREAK
from hhc_gpu.model.rules import visit_day
from hhc_gpu.report.folders import file_names, made_folder
from hhc_gpu.report.published import PLAN_ID, Published, Wanted, matches, read_published
from hhc_gpu.report.schedule import Entry, Schedule, bounded, service_label
from hhc_gpu.report.wording import instruction_lines, length_of, name, one_line

# Calendars that people have imported depend on these two, and on how `_event_ids` uses them.
EVENT_NAMESPACE = uuid.UUID("6f1d0c52-93b7-4c58-a0e4-27d5b8c1f9a3")
REVISION_EPOCH = datetime.datetime(2020, 1, 1, tzinfo=datetime.UTC)
PRODUCT = "-//hhc-gpu//calendar 1//EN"
EMAIL = re.compile(r"(?:mailto:)?([\w.+'-]+@[\w.-]+)", re.IGNORECASE)


@dataclass(frozen=True)
class Event:
    """Minutes on the clock from day 0, and the event's other iCalendar properties."""

    plan_id: str  # Also its UID, unless it continues a published event that has another.
    start: float
    end: float
    properties: dict[str, str]
    subject: tuple[str, str] | None = None  # As `Wanted` has it.


class Revision(NamedTuple):
    event: Event
    uid: str
    least_sequence: int


def write_calendars(
    instance: Instance,
    plan: Plan,
    folder: str | os.PathLike[str],
    *,
    date: datetime.date | None = None,
    time_zone: str | None = None,
    previous: Plan | None = None,
    instructions: bool = False,
    organiser: str | None = None,
) -> dict[str, Path]:
    """Write every caregiver's file, and return the files by caregiver.

    `date`, that of day 0, `time_zone` and the `organiser`'s email address override the instance's.
    An event keeps the UID that it has in the folder's earlier file. Events of the `previous` plan
    that are gone are written as cancelled. The patients' `instructions`, which may say how to get
    in, are left out unless asked for.
    """
    if is_master(instance, plan):
        raise InputError("a master schedule has no caregivers; staff it first with `hhc replan`")
    first, zone = _date_and_zone(instance, date, time_zone)
    address = _mail_address(organiser or instance.metadata.organiser)
    metadata = instance.metadata.model_copy(update={"start_date": first})
    schedule = Schedule(instance.model_copy(update={"metadata": metadata}), plan)
    events = _events(schedule, plan, first, instructions)
    if previous:
        current = {event.plan_id for own in events.values() for event in own}
        for route, stop, uid in _event_ids(previous, first):
            if uid not in current and not is_tour(instance, route.caregiver_id):
                cancelled = _cancelled(schedule, route, stop, uid)
                events.setdefault(route.caregiver_id, []).append(cancelled)

    names = {caregiver.id: name(caregiver) for caregiver in schedule.instance.caregivers}
    paths = {who: Path(folder, file) for who, file in file_names(events, ".ics").items()}
    texts = {}
    for who, own in events.items():
        revisions = _revisions(own, read_published(paths[who]), first, zone)
        texts[who] = _calendar(names.get(who, one_line(who)), revisions, first, zone, address)
    made_folder(Path(folder))
    for who, path in paths.items():
        write_whole(path, texts[who])
    return paths


def _mail_address(organiser: str | None) -> str:
    """As the URI that iCalendar asks for, or empty."""
    if not organiser:
        return ""
    if not (found := EMAIL.fullmatch(organiser.strip())):
        cause = f"{organiser!r} is not an email address, such as office@example.org"
        raise InputError(Problem(cause, "organiser", ("metadata", "organiser")))
    return "mailto:" + quote(found[1], "@+'")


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
        subject = (name(patient), one_line(step.stop.service)) if entry.care else None
        events[who].append(Event(uid, entry.start, entry.end + step.rest, properties, subject))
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


def _revisions(
    events: list[Event], published: list[Published], first: datetime.date, zone: zoneinfo.ZoneInfo
) -> list[Revision]:
    """The events under the UIDs that a calendar knows them by, if it imported the earlier file."""
    wanted = {
        e.plan_id: Wanted(
            e.plan_id, _instant(first, zone, e.start), e.properties["summary"], e.subject
        )
        for e in events
    }
    held = [event for event in events if event.properties["status"] != "CANCELLED"]
    continued = matches([wanted[event.plan_id] for event in held], published, zone)
    taken = {old.uid for old in continued.values()}
    by_id = {old.plan_id: old for old in published}
    revisions = []
    for event in events:
        old = continued.get(event.plan_id) or by_id.get(event.plan_id)
        uid = old.uid if old else event.plan_id
        if event.plan_id not in continued:
            if uid in taken and event.properties["status"] == "CANCELLED":
                continue  # It lives on under another name.
            while uid in taken:
                uid = str(uuid.uuid5(EVENT_NAMESPACE, uid))
            taken.add(uid)
        revisions.append(Revision(event, uid, old.sequence + 1 if old else 0))
    return revisions


def _calendar(
    title: str,
    revisions: list[Revision],
    first: datetime.date,
    zone: zoneinfo.ZoneInfo,
    organiser: str,
) -> bytes:
    """A PUBLISH message of RFC 5546, which may also cancel events. It needs at least one."""
    import icalendar

    now = datetime.datetime.now(datetime.UTC).replace(microsecond=0)
    calendar = icalendar.Calendar()
    calendar.add("prodid", PRODUCT)
    calendar.add("version", "2.0")
    if revisions:
        calendar.add("method", "PUBLISH")
    calendar.add("x-wr-calname", title)
    for event, uid, least_sequence in revisions:
        start, end = _instant(first, zone, event.start), _instant(first, zone, event.end)
        if end <= start:  # It starts in the hour that a clock change skips.
            end = start + datetime.timedelta(minutes=max(round(event.end - event.start), 1))
        component = icalendar.Event()
        # A calendar updates a known event only if its sequence has grown, so use the time.
        sequence = max(int((now - REVISION_EPOCH).total_seconds()), least_sequence)
        fixed = {"uid": uid, "dtstamp": now, "sequence": sequence, "organizer": organiser}
        if uid != event.plan_id:
            fixed[PLAN_ID] = event.plan_id
        for key, value in {**fixed, "dtstart": start, "dtend": end, **event.properties}.items():
            if value:
                component.add(key, value)
        calendar.add_component(component)
    if not revisions:  # The format demands at least one component.
        last = first + datetime.timedelta(1)
        calendar.add_component(icalendar.Timezone.from_tzinfo(zone, zone.key, first, last))
    return bytes(calendar.to_ical())


def _instant(first: datetime.date, zone: zoneinfo.ZoneInfo, minutes: float) -> datetime.datetime:
    """A plan's times are those on the local clock. In UTC, no calendar can misread them."""
    midnight = datetime.datetime.combine(first, datetime.time(), zone)
    return (midnight + datetime.timedelta(minutes=round(minutes))).astimezone(datetime.UTC)
