"""A plan's itineraries as consecutive entries: travel, waits, visits, breaks and rest."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Literal

from hhc_gpu.evaluation.itinerary import Itinerary, ItineraryStop, itineraries
from hhc_gpu.evaluation.resolved import resolve
from hhc_gpu.evaluation.routes import evaluate_routes
from hhc_gpu.model import Caregiver, Instance, Patient, Plan, Slot, Stop, Visit, horizon
from hhc_gpu.model.base import DAY
from hhc_gpu.model.rules import arrival_point, commute_is_paid, window_bounds_end
from hhc_gpu.model.shifts import DatedShift
from hhc_gpu.report.projection import Place
from hhc_gpu.report.wording import Clock, length_of, name, one_line, with_distinct_names

Kind = Literal["visit", "break", "travel", "wait", "home", "rest"]
TRAVEL_VERBS = {"car": "Travel", "bicycle": "Cycle", "foot": "Walk"}
FARTHEST_MINUTE = 1e6  # A plan may hold any number, but a date must exist for it.


@dataclass(eq=False)
class VisitDetails:
    """The details of a visit. `others` are the entries of the same occurrence."""

    patient: Patient
    stop: Stop
    day: int
    late: float
    windows: list[tuple[float, float]]
    link: str
    time_critical: bool
    others: list["Entry"] = field(default_factory=list)


@dataclass(eq=False)
class Entry:
    """Minutes count from day 0. `day` is that of its day sheet. Travel has an `origin`.

    `own_time` marks a commute that lies outside the caregiver's hours.
    """

    number: int
    kind: Kind
    caregiver: Caregiver
    day: int
    sheet: str
    start: float
    end: float
    place: Place
    origin: Place | None = None
    care: VisitDetails | None = None
    own_time: bool = False

    @property
    def real_day(self) -> int:
        """The day on which it starts, by the clock as it is shown."""
        return round(self.start) // DAY


class Schedule:
    """Every entry of a plan, by caregiver and then in order of time."""

    def __init__(self, instance: Instance, plan: Plan) -> None:
        self.instance = instance = with_distinct_names(instance)
        self.clock = Clock(instance)
        self.travel = resolve(instance).travel  # For the places. The legs are the itineraries'.
        self.patients = {patient.id: patient for patient in instance.patients}
        self.caregivers = {caregiver.id: caregiver for caregiver in instance.caregivers}
        self.caregiver_numbers = {c.id: i for i, c in enumerate(instance.caregivers)}
        self.itineraries = sorted(
            itineraries(instance, plan),
            key=lambda w: (self.caregiver_numbers[w.shift.caregiver.id], w.shift.day, w.departure),
        )
        self.routes = evaluate_routes(instance, plan)
        self.entries: list[Entry] = []
        for route in self.itineraries:
            self._add_route(route)
        self.visits = [(entry, entry.care) for entry in self.entries if entry.care]
        self.occurrences: dict[object, list[Entry]] = defaultdict(list)
        for entry, care in sorted(self.visits, key=lambda pair: pair[0].start):
            team = self.occurrences[care.patient.id, care.stop.visit, care.day, care.stop.period]
            care.others = list(team)
            for other in team:
                if other.care:
                    other.care.others.append(entry)
            team.append(entry)

    def _add_route(self, route: Itinerary) -> None:
        caregiver, midnight = route.shift.caregiver, route.shift.day * DAY
        base = ("terminal", caregiver.departing_point)
        home = ("terminal", arrival_point(caregiver))
        unpaid = not commute_is_paid(self.instance)
        here, day = base, route.shift.day
        clock = route.work_start - (route.stops[0].leg if unpaid else 0)

        def add(kind: Kind, start: float, end: float, place: Place, own_time: bool = False) -> None:
            nonlocal here, clock
            moves = kind == "travel" and place != here
            if end - start >= 1e-3 or moves or kind in ("visit", "break"):
                sheet = f"{self.caregiver_numbers[caregiver.id]}-{day}"
                first, last = (round(bounded(midnight + t), 3) for t in (start, max(start, end)))
                number, origin = len(self.entries), here if kind == "travel" else None
                entry = Entry(number, kind, caregiver, day, sheet, first, last, place, origin)
                entry.own_time = own_time
                self.entries.append(entry)
            here, clock = place, end

        for step in route.stops:
            stop, leg = step.stop, step.leg
            there = ("patient", stop.patient)
            if step.via_home:
                add("travel", clock, clock + step.leg_home, home)
                add("home", clock, clock + step.at_home, base)
                leg -= step.leg_home
            day = _sheet_day(route.shift, stop)
            add("travel", clock, clock + leg, there, unpaid and step is route.stops[0])
            add("wait", clock, stop.start, there)
            add("break" if step.is_break else "visit", stop.start, stop.end, there)
            if not step.is_break:
                self.entries[-1].care = self._care(step)
            add("rest", clock, clock + step.rest, there)
        if unpaid:
            add("wait", clock, route.work_end, here)
        add("travel", clock, clock + route.last_leg, home, unpaid)
        add("wait", clock, route.work_end, home)

    def _care(self, step: ItineraryStop) -> VisitDetails:
        stop, instance = step.stop, self.instance
        patient = self.patients[stop.patient]
        visit = next((v for v in patient.all_visits() if v.id == stop.visit), Visit())
        period = stop.period if any(p.id == stop.period for p in instance.periods) else None
        windows = [
            (step.day * DAY + window.start, step.day * DAY + window.end)
            for window in horizon.windows(instance, visit, Slot(day=step.day, period=period))
            if visit.time_windows or period
        ]
        link = visit.synchronization.type if visit.synchronization else "independent"
        return VisitDetails(
            patient, stop, step.day, step.lateness, windows, link, visit.time_critical
        )

    def place_name(self, place: Place) -> str:
        kind, key = place
        return name(self.patients[key]) if kind == "patient" else one_line(key)

    def describe(self, entry: Entry) -> str:
        """What an entry other than a visit is."""
        length, place = length_of(entry.end - entry.start), self.place_name(entry.place)
        if entry.kind == "travel":
            remarks = ["estimate"] * self.travel.is_estimate + ["own time"] * entry.own_time
            text = f"{TRAVEL_VERBS[entry.caregiver.transport]} to {place}, {length}"
            return f"{text} ({', '.join(remarks)})" if remarks else text
        return {
            "wait": f"Wait, {length}",
            "break": f"Break at {place}, {length}",
            "home": f"At home, {length}",
            "rest": f"Sleep-in rest at {place}, {length}",
        }[entry.kind]

    def facts(self, entry: Entry, care: VisitDetails) -> list[str]:
        """What a caregiver needs to know of a visit, a line each."""
        lines = [f"{service_label(care)}, {length_of(entry.end - entry.start)}"]
        if care.windows:
            windows = " or ".join(self.clock.interval(*w, entry.day) for w in care.windows)
            is_fixed = all(start == end for start, end in care.windows)
            word = "to start at" if is_fixed else "to start"
            word = "within" if window_bounds_end(self.instance) else word
            lines[0] += f" · {word} {windows}"
        if care.time_critical:
            lines.append("Time critical")
        if care.late:
            lines.append(f"Late by {length_of(care.late)}")
        if together := [name(o.caregiver) for o in care.others if start_together(entry, o)]:
            lines.append(f"Together with {', '.join(together)}")
        for other in care.others:
            if other.care and not start_together(entry, other):
                order = "After" if other.start < entry.start else "Before"
                lines.append(
                    f"{order if care.link == 'sequential' else 'Also'} "
                    f"{one_line(other.care.stop.service)} by {name(other.caregiver)} "
                    f"at {self.clock.time(other.start, entry.day)}"
                )
        return lines


def service_label(care: VisitDetails) -> str:
    stop = care.stop
    is_named = stop.visit not in ("", stop.service)
    return one_line(f"{stop.visit} ({stop.service})" if is_named else stop.service)


def start_together(entry: Entry, other: Entry) -> bool:
    return abs(entry.start - other.start) < 1e-3


def _sheet_day(shift: DatedShift, stop: Stop) -> int:
    """A night shift stays on one sheet. A shift of more than 24 hours has one for each day."""
    time = min(max(stop.start, 0), shift.end) if shift.spans_days else shift.start
    return shift.day + int(time // DAY)


def bounded(minutes: float) -> float:
    return max(-FARTHEST_MINUTE, min(minutes, FARTHEST_MINUTE))
