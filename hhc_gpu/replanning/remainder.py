"""The instance that the search sees: what is left to plan, around what has begun."""

import math
from collections import defaultdict
from functools import partial

from hhc_gpu.changes import moment
from hhc_gpu.errors import InputError, Problem
from hhc_gpu.model import (
    Instance,
    Patient,
    Pin,
    Plan,
    RequiredService,
    Route,
    Service,
    Slot,
    Stop,
    Visit,
    Window,
    horizon,
)
from hhc_gpu.model.base import DAY
from hhc_gpu.model.costs import HARD
from hhc_gpu.model.instance import Baseline, TakenBreak
from hhc_gpu.model.plan import BREAK
from hhc_gpu.model.travel import Travel
from hhc_gpu.replanning.calendars import Diary, binds, remaining
from hhc_gpu.replanning.edits import baseline_stops, unused_id, with_visits
from hhc_gpu.replanning.hours import is_over, present_hours
from hhc_gpu.replanning.past import Occurrence, Past, occurrence, on_visit_day
from hhc_gpu.replanning.world import ShiftKey, key_of
from hhc_gpu.result import Unserved

TICK = 0.001


class Remainder:
    """`instance` and `start` are for the search, and `whole` turns its plan into the real one.

    An occurrence that needs windows of its own (it is `delayed` until somebody can get there, or
    is the rest of a detached one) is planned apart, as a patient under an alias.
    """

    def __init__(
        self,
        priced: Instance,
        old: Plan,
        past: Past,
        now: float,
        delayed: dict[Occurrence, float],
        held: dict[Occurrence, list[Pin]],
    ) -> None:
        self.priced, self.past, self.now = priced, past, now
        self.people = {patient.id: patient for patient in priced.patients}
        self.diaries: dict[str, dict[str, Diary]] = defaultdict(lambda: defaultdict(Diary))
        self.aliases: dict[Occurrence, str] = {}
        self.missed: list[Unserved] = []
        self.service = unused_id("begun", {service.id for service in priced.services})
        self.travel = Travel(priced)
        apart = {o: t for o, t in delayed.items() if o not in past.begun}
        apart |= {o: delayed.get(o, 0) for o in past.begun if o in past.detached and self._rest(o)}
        without_break = past.detached_breaks | self._hold_breaks(apart)
        self._fill_diaries(apart, held)
        self.patients = {p.id: p for patient in priced.patients if (p := self._remaining(patient))}
        for one, earliest in apart.items():
            self._plan_apart(one, earliest)
        begun = Plan(routes=tuple(self._begun(r, without_break) for r in past.routes.values()))
        self.begun = {key_of(route): route.stops for route in begun.routes}
        self.start = self.renamed(old)
        breaks = tuple(
            TakenBreak(
                caregiver=r.caregiver_id, day=r.day, shift=r.shift, start=s.start, patient=s.patient
            )
            for r in begun.routes
            for s in r.stops
            if s.service == BREAK
        )
        stand_ins = {
            r.caregiver_id for r in begun.routes for s in r.stops if s.service == self.service
        }
        instance = priced.model_copy(
            update={
                "patients": tuple(self.patients.values()),
                "services": (*priced.services, Service(id=self.service)),
                "caregivers": tuple(
                    c.model_copy(update={"abilities": (*c.abilities, self.service)})
                    if c.id in stand_ins
                    else c
                    for c in priced.caregivers
                ),
                "baseline": Baseline(
                    stops=baseline_stops(priced, self.start), breaks=breaks, now=now
                ),
            }
        )
        self.hours = present_hours(past.world, instance, begun, now, without_break)
        self.instance = self.hours.instance

    def renamed(self, plan: Plan) -> Plan:
        """A plan that starts with what has begun, under the search's names."""
        return Plan(routes=tuple(map(self._renamed, plan.routes)))

    def whole(self, plan: Plan) -> Plan:
        """The stops that have begun as they were, and then the search's under their real names."""
        real = {alias: one for one, alias in self.aliases.items()}
        old = {key_of(route): route for route in self.past.world.old.routes}
        routes = []
        for key, route in (self.past.routes | {key_of(r): r for r in plan.routes}).items():
            begun = self.past.routes[key].stops if key in self.past.routes else ()
            rested, stops = any(stop.service == BREAK for stop in begun), list(begun)
            for stop in route.stops:
                if round(route.day * DAY + stop.start, 3) < self.now:
                    continue
                if one := real.get(stop.patient):
                    period = None if stop.service == BREAK else one.slot.period
                    stop = stop.model_copy(update={"patient": one.patient, "period": period})
                if not (rested and stop.service == BREAK):
                    stops.append(stop)
            if begun and tuple(stops) == old[key].stops == begun:
                routes.append(old[key])
            elif stops:
                routes.append(route.model_copy(update={"stops": tuple(stops)}))
        return Plan(routes=tuple(routes))

    def _hold_breaks(self, apart: dict[Occurrence, float]) -> set[ShiftKey]:
        """A break at the next visit's home keeps that visit. Returns the breaks that cannot."""
        world, failed = self.past.world, set()
        ends = {
            (c.id, d.day, d.number): d.end
            for c in world.instance.caregivers
            for d in horizon.duties(world.instance, c)
        }
        for route in world.old.routes:
            key = key_of(route)
            begun = self.past.routes[key].stops if key in self.past.routes else ()
            if not begun or begun[-1].service != BREAK or key in self.past.detached_breaks:
                continue
            if len(begun) > 1 and begun[-2].patient == begun[-1].patient:
                continue
            host = route.stops[len(begun)]
            one = occurrence(route, host)
            visit = self.past.visits.get(one[:2])
            if (
                visit is None
                or one in apart
                or one.slot not in horizon.slots(self.priced, self.people[one.patient], visit)
                or all(need.service != host.service for need in visit.required_services)
                or is_over(world, key, ends[key], self.now)
            ):
                failed.add(key)
            else:
                pin = Pin(**dict(one.slot), service=host.service, caregiver=route.caregiver_id)
                self.diaries[one.patient][one.visit].pins.append(pin)
        return failed

    def _fill_diaries(
        self, apart: dict[Occurrence, float], held: dict[Occurrence, list[Pin]]
    ) -> None:
        for one in self.past.planned:
            self.diaries[one.patient][one.visit].planned.add(one.slot)
        for one in (*apart, *self.past.detached):
            self.diaries[one.patient][one.visit].apart.add(one.slot)
        for one, stops in self.past.begun.items():
            if one not in self.past.detached:
                diary = self.diaries[one.patient][one.visit]
                diary.kept.add(one.slot)
                diary.pins += held.get(one, [])
                diary.pins += [
                    Pin(
                        **dict(one.slot),
                        service=stop.service,
                        caregiver=route.caregiver_id,
                        start=on_visit_day(route, stop),
                    )
                    for route, stop in stops
                ]

    def _remaining(self, patient: Patient) -> Patient | None:
        if patient.id in self.past.world.gone_patients:
            return None
        has_passed = partial(self._has_passed, patient)
        left, missed = remaining(self.priced, patient, self.diaries[patient.id], has_passed)
        for visit, day in missed:
            optional, detail = visit.optional or patient.optional, "its time had passed"
            self.missed.append(
                Unserved(patient.id, visit.id, day, optional, "window out of reach", detail)
            )
        return left

    def _has_passed(self, patient: Patient, visit: Visit, slot: Slot) -> bool:
        time = self.now - slot.day * DAY
        for number, pin in enumerate(visit.pins, 1):
            if binds(pin, slot) and pin.start is not None and pin.start < time:
                if time >= DAY or (pin.day is None and self.priced.days > 1):
                    return True
                cause = (
                    f"it starts at {moment(self.priced, slot.day, pin.start)}, which is in the "
                    "past, but the old plan had not begun the visit; move or remove the pin"
                )
                name = f"visit {visit.id} of " * bool(visit.id) + f"patient {patient.id}"
                raise InputError(Problem(cause, f"{name}, pin {number}"))
        planned = self.past.planned.get(Occurrence(patient.id, visit.id, slot), [])
        if time < DAY or any(on_visit_day(route, stop) >= time for route, stop in planned):
            return False
        return all(w.end <= time for w in horizon.windows(self.priced, visit, slot))

    def _rest(self, one: Occurrence) -> tuple[RequiredService, ...]:
        """The services of an occurrence that are still to be given."""
        visit = self.past.visits.get(one[:2])
        if visit is None or one not in self.past.begun:
            return visit.required_services if visit else ()
        waiting, needs = self.past.waiting(one), []
        for need in reversed(visit.required_services):
            if count := min(waiting[need.service], need.caregivers):
                waiting[need.service] -= count
                needs.append(need.model_copy(update={"caregivers": count}))
        return tuple(reversed(needs))

    def _plan_apart(self, one: Occurrence, earliest: float) -> None:
        visit, needs = self.past.visits[one[:2]], self._rest(one)
        time, begun = self.now - one.slot.day * DAY, self.past.begun.get(one, [])
        if begun and (link := visit.synchronization) and link.distance:
            earliest = max(earliest, max(on_visit_day(*stop) for stop in begun) + link.distance.min)
        at_end = self.priced.metadata.time_window_met == "at_service_end"
        seats = horizon.seats(self.priced, visit)
        due = earliest + at_end * min(seat.duration for seat in seats)
        windows = [
            Window(start=max(w.start, earliest), end=w.end)
            for w in horizon.windows(self.priced, visit, one.slot)
            if w.end >= due
        ]
        weights = self.priced.weights
        if not windows:  # Late already: either it is served as soon as can be, or it cannot be.
            is_hard = HARD in (weights["total_tardiness"], weights["highest_tardiness"])
            start = max(time - TICK, 0) if is_hard else earliest
            windows = [Window(start=start, end=start if is_hard else due)]
        names = {need.service for need in needs}
        pins = tuple(
            pin.model_copy(update={"period": None})
            for pin in visit.pins
            if binds(pin, one.slot) and (not begun or pin.service in names)
        )
        update = {
            "required_services": needs,
            "time_windows": tuple(windows),
            "days": (Slot(day=one.slot.day),),
            "frequency": None,
            "patterns": (),
            "pins": pins,
        }
        patient = self.people[one.patient]
        alias = unused_id(patient.id, self.patients)
        patient = with_visits(patient, [visit.model_copy(update=update)])
        self.patients[alias] = patient.model_copy(update={"id": alias, "care_patterns": ()})
        self.aliases[one] = alias

    def _begun(self, route: Route, without_break: set[ShiftKey]) -> Route:
        stops = list(route.stops)
        for position, stop in enumerate(route.stops):
            if stop.service == BREAK:
                is_detached = key_of(route) in without_break
            else:
                is_detached = occurrence(route, stop) in self.past.detached
            if is_detached:
                stops[position] = self._stand_in(route, position)
        return route.model_copy(update={"stops": _hosted(route.stops, stops)})

    def _stand_in(self, route: Route, position: int) -> Stop:
        stop, places = route.stops[position], self.travel.of_patient
        visit = None if stop.service == BREAK else self.past.visits.get((stop.patient, stop.visit))
        rest = self.priced.rules.sleep_in_rest if visit and visit.sleep_in else 0
        free = math.inf
        for after in route.stops[position + 1 : position + 2]:
            free = after.start - self.travel.minutes(places[stop.patient], places[after.patient])
        start = max(stop.start, 0)
        end = max(min(stop.end, free), start + TICK)
        home, name = self.people[stop.patient], unused_id(f"{stop.patient} (begun)", self.patients)
        self.patients[name] = Patient(
            id=name,
            location=home.location,
            distance_matrix_index=home.distance_matrix_index,
            required_services=(
                RequiredService(service=self.service, duration=round(end - start, 3)),
            ),
            time_windows=(Window(start=start, end=end),),
            days=(Slot(day=route.day),),
            sleep_in=bool(rest) and end + rest <= free,
            pins=(Pin(day=route.day, caregiver=route.caregiver_id, start=start),),
        )
        return Stop(patient=name, service=self.service, start=start, end=end)

    def _renamed(self, route: Route) -> Route:
        stops = list(self.begun.get(key_of(route), ()))
        for stop in route.stops[len(stops) :]:
            if stop.service != BREAK and (alias := self.aliases.get(occurrence(route, stop))):
                stop = stop.model_copy(update={"patient": alias, "period": None})
            stops.append(stop)
        return route.model_copy(update={"stops": _hosted(route.stops, stops)})


def _hosted(real: tuple[Stop, ...], renamed: list[Stop]) -> tuple[Stop, ...]:
    """Breaks under the name that the visit they are taken at has in the search."""
    stops = list(renamed)
    for position, stop in enumerate(renamed):
        if stop.service == BREAK:
            beside = (n for n in (position - 1, position + 1) if 0 <= n < len(real))
            for host in [n for n in beside if real[n].patient == real[position].patient][:1]:
                stops[position] = stop.model_copy(update={"patient": renamed[host].patient})
    return tuple(stops)
