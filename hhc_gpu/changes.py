"""What differs between two plans, and what to tell each patient and caregiver about it."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Literal

from hhc_gpu.evaluation.absences import caregiver_is_away, missed_stops
from hhc_gpu.model import Instance, Plan, Slot
from hhc_gpu.model.base import DAY, ticks
from hhc_gpu.model.clock import time_name
from hhc_gpu.model.history import OccurrenceKey
from hhc_gpu.model.horizon import frequency, is_due
from hhc_gpu.model.naming import distinct_names
from hhc_gpu.model.plan import BREAK
from hhc_gpu.model.rules import visit_day

Kind = Literal["added", "cancelled", "dropped", "staffed", "changed"]
TOUR = re.compile(r"tour-\d+")


@dataclass(frozen=True)
class Booking:
    """Who gives a service, and when. Times count from the start of `day`, the visit's day."""

    caregiver: str
    day: int
    period: str | None
    start: float
    end: float


@dataclass(frozen=True)
class Change:
    """One service that is not as it was. `old` is None if it is added, `new` if it is gone.

    A `cancelled` service is no longer asked for; a `dropped` one is, but has no place. A `staffed`
    one passes from a master schedule's tour to a caregiver. `message` is for the patient, and
    `notes` pairs each caregiver concerned, but for one who is away, with what to tell them. A call
    was `missed` if its time came while its caregiver was away.
    """

    kind: Kind
    patient: str
    visit: str
    service: str
    old: Booking | None
    new: Booking | None
    message: str
    notes: tuple[tuple[str, str], ...]
    missed: bool = False
    time_critical: bool = False

    @property
    def changes_caregiver(self) -> bool:
        old, new = self.old, self.new
        return bool(old and new and self.kind == "changed" and old.caregiver != new.caregiver)

    @property
    def changes_day(self) -> bool:
        old, new = self.old, self.new
        return bool(old and new and (old.day, old.period) != (new.day, new.period))

    @property
    def moved(self) -> float:
        """Minutes by which it starts later (or, if negative, earlier) on the same day."""
        if self.old is None or self.new is None or self.changes_day:
            return 0.0
        return round(self.new.start - self.old.start, 3)


Key = tuple[str, str, str]  # Patient, visit and service.
Pair = tuple[Booking | None, Booking | None]


def changes(
    instance: Instance, old_plan: Plan, new_plan: Plan, now: float | None = None
) -> tuple[Change, ...]:
    """Every difference: calls missed before `now`, then time-critical ones, each in order of time.

    The old plan may name people who have since left.
    """
    before, after = bookings(old_plan), bookings(new_plan)
    missed = bookings(missed_stops(instance, old_plan, now))
    wording, asked = _Wording(instance), _asked_for(instance)
    visits = {(p.id, visit.id): (p, visit) for p in instance.patients for visit in p.all_visits()}
    found: list[tuple[tuple[bool, bool, int, float], Change]] = []
    for key in before | after:
        olds, news, visit = before.get(key, []), after.get(key, []), visits.get(key[:2])
        lapsed = [b for b in olds if visit and not is_due(instance, *visit, _slot(instance, b))]
        spare = asked[key] - sum(booking not in lapsed for booking in news)
        critical = bool(visit and visit[1].time_critical)
        for old, new in _pairs(olds, news):
            kind: Kind = "changed"
            if old is None:
                kind = "added"
            elif new is None and (spare <= 0 or old in lapsed):
                kind = "cancelled"
            elif new is None:
                kind, spare = "dropped", spare - 1
            elif _same_time(old, new) and old.caregiver == new.caregiver:
                continue
            elif is_tour(instance, old.caregiver):
                kind = "staffed"
            was_missed = kind != "cancelled" and old in missed.get(key, ())
            change = replace(
                wording.change(kind, key, old, new, was_missed), time_critical=critical
            )
            if booking := new or old:
                urgent = critical and kind != "cancelled"
                found.append(((not was_missed, not urgent, booking.day, booking.start), change))
    return tuple(change for _, change in sorted(found, key=lambda row: row[0]))


def by_patient(found: Iterable[Change]) -> dict[str, list[str]]:
    """The patients to ring, the most urgent first, and what to tell each."""
    messages: dict[str, list[str]] = {}
    for change in found:
        messages.setdefault(change.patient, []).append(change.message)
    # A call for two moves for both of its caregivers, which is said once.
    return {
        patient: [m for m in dict.fromkeys(own) if not any(o.startswith(f"{m} and ") for o in own)]
        for patient, own in messages.items()
    }


def by_caregiver(found: Iterable[Change]) -> dict[str, list[str]]:
    """The caregivers to ring, the most urgent first, and what to tell each."""
    messages: dict[str, list[str]] = {}
    for change in found:
        for caregiver, note in change.notes:
            messages.setdefault(caregiver, []).append(note)
    return messages


def bookings(plan: Plan) -> dict[Key, list[Booking]]:
    """The plan's services, breaks aside, in order of time."""
    found: dict[Key, list[Booking]] = defaultdict(list)
    for route in plan.routes:
        for stop in route.stops:
            if stop.service != BREAK:
                day = visit_day(stop, route.day)
                start, end = (round(t + (route.day - day) * DAY, 3) for t in (stop.start, stop.end))
                booking = Booking(route.caregiver_id, day, stop.period, start, end)
                found[stop.patient, stop.visit, stop.service].append(booking)
    return {key: sorted(rows, key=lambda b: (b.day, b.start)) for key, rows in found.items()}


def calls(plan: Plan) -> set[OccurrenceKey]:
    return {(*key[:2], b.day, b.period) for key, rows in bookings(plan).items() for b in rows}


def changed_calls(found: Iterable[Change]) -> set[OccurrenceKey]:
    """The calls of these changes: each where it now is, or else where it was."""
    return {(c.patient, c.visit, b.day, b.period) for c in found if (b := c.new or c.old)}


def call_name(visit: str, service: str) -> str:
    return service if visit in ("", service) else f"{visit} ({service})"


def is_tour(instance: Instance, caregiver: str) -> bool:
    """Whether the id is that of a master schedule's tour, and not of a real caregiver."""
    return bool(TOUR.fullmatch(caregiver)) and all(c.id != caregiver for c in instance.caregivers)


def is_master(instance: Instance, plan: Plan) -> bool:
    """Whether the plan has routes, and all of them are tours."""
    return bool(plan.routes) and all(is_tour(instance, r.caregiver_id) for r in plan.routes)


def _slot(instance: Instance, booking: Booking) -> Slot:
    known = any(period.id == booking.period for period in instance.periods)
    return Slot.model_construct(day=booking.day, period=booking.period if known else None)


def _same_time(old: Booking, new: Booking) -> bool:
    times = [(b.day, b.period, ticks(b.start), ticks(b.end)) for b in (old, new)]
    return times[0] == times[1]


def _pairs(olds: list[Booking], news: list[Booking]) -> list[Pair]:
    """Match old to new, the most alike first, so that a team that stays is no change."""
    keys: tuple[Callable[[Booking], object], ...] = (
        lambda b: (b.day, b.period, b.caregiver),
        lambda b: (b.day, b.period),
        lambda b: b.day,
        lambda b: b.caregiver,
        lambda b: None,
    )
    olds, news = list(olds), list(news)
    pairs: list[Pair] = []
    for key in keys:
        for old in list(olds):
            if new := next((b for b in news if key(b) == key(old)), None):
                pairs.append((old, new))
                olds.remove(old)
                news.remove(new)
    return [*pairs, *((old, None) for old in olds), *((None, new) for new in news)]


def _asked_for(instance: Instance) -> Counter[Key]:
    """How many stops of each service the instance asks for over the horizon."""
    asked: Counter[Key] = Counter()
    for patient in instance.patients:
        for visit in patient.all_visits():
            times = frequency(instance, patient, visit)
            for required in visit.required_services:
                asked[patient.id, visit.id, required.service] += times * required.caregivers
    return asked


class _Wording:
    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.patients = distinct_names(instance.patients)
        self.caregivers = distinct_names(instance.caregivers)
        self.team = {caregiver.id: caregiver for caregiver in instance.caregivers}

    def change(
        self, kind: Kind, key: Key, old: Booking | None, new: Booking | None, missed: bool
    ) -> Change:
        patient, visit, service = key
        what = call_name(visit, service)
        subject = f"{what} for {self.patients.get(patient, patient)}"
        message, notes = "", []
        if old and new and kind == "changed":
            message = f"{what} at {self.when(old)} {self.difference(old, new)}"
            if missed:
                again = f"is now at {self.when(new)} with {self.who(new)}"
                message = f"{what} at {self.when(old)} was missed, and {again}"
            if old.caregiver == new.caregiver:
                notes = [(new.caregiver, f"{subject} at {self.when(old)} {self.timing(old, new)}")]
            else:
                notes = [
                    (old.caregiver, f"{subject} at {self.when(old)} goes to {self.who(new)}"),
                    (
                        new.caregiver,
                        f"take over {subject} at {self.when(new)} from {self.who(old)}",
                    ),
                ]
        elif old and new:
            message = f"{what} at {self.when(old)} is given by {self.who(new)}"
            message += "" if _same_time(old, new) else f" and {self.timing(old, new)}"
            notes = [(new.caregiver, f"{subject} at {self.when(new)}, from {old.caregiver}")]
        elif new:
            message = f"new: {what} at {self.when(new)} with {self.who(new)}"
            notes = [(new.caregiver, f"new: {subject} at {self.when(new)}")]
        elif old:
            outcome = "is cancelled" if kind == "cancelled" else "cannot be given"
            outcome = f"was missed, and {outcome}" if missed else outcome
            message = f"{what} at {self.when(old)} {outcome}"
            if not is_tour(self.instance, old.caregiver):
                notes = [(old.caregiver, f"{subject} at {self.when(old)} {outcome}")]
        if old and caregiver_is_away(self.team.get(old.caregiver), old.day, old.start):
            keeps_it = new is not None and new.caregiver == old.caregiver
            notes = [note for note in notes if keeps_it or note[0] != old.caregiver]
        return Change(kind, patient, visit, service, old, new, message, tuple(notes), missed)

    def difference(self, old: Booking, new: Booking) -> str:
        parts = [] if _same_time(old, new) else [self.timing(old, new)]
        if old.caregiver != new.caregiver:
            parts.append(f"is given by {self.who(new)} instead of {self.who(old)}")
        return " and ".join(parts)

    def timing(self, old: Booking, new: Booking) -> str:
        parts = []
        if self.when(old) != self.when(new):
            parts.append(f"moves to {self.when(new)}")
        elif ticks(old.start) != ticks(new.start):
            parts.append("moves by less than a minute")
        elif old.period != new.period:
            parts.append(f"now counts as a visit of the {new.period or 'whole day'}")
        if ticks(old.end - old.start) != ticks(new.end - new.start):
            parts.append(f"lasts {new.end - new.start:g} minutes, not {old.end - old.start:g}")
        return " and ".join(parts) or "keeps its time"

    def when(self, booking: Booking) -> str:
        return time_name(self.instance, booking.day, booking.start)

    def who(self, booking: Booking) -> str:
        return self.caregivers.get(booking.caregiver, booking.caregiver)
