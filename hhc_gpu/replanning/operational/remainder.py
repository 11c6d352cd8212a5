"""The instance that the search sees: what is left to plan, around what has begun."""

from collections import defaultdict
from functools import partial

from hhc_gpu.errors import InputError, Problem
from hhc_gpu.model import (
    Instance,
    Patient,
    Pin,
    Plan,
    Route,
    Service,
    Slot,
    Stop,
    Visit,
    horizon,
)
from hhc_gpu.model.base import DAY
from hhc_gpu.model.clock import time_name
from hhc_gpu.model.instance import Baseline, TakenBreak
from hhc_gpu.model.plan import BREAK
from hhc_gpu.model.rules import pin_binds
from hhc_gpu.replanning.edits import baseline_stops, unused_id
from hhc_gpu.replanning.operational.calendars import Diary, remaining
from hhc_gpu.replanning.operational.hours import is_over, present_hours
from hhc_gpu.replanning.operational.past import Occurrence, Past, occurrence, on_visit_day
from hhc_gpu.replanning.operational.stand_ins import StandIns
from hhc_gpu.replanning.operational.world import ShiftKey, key_of
from hhc_gpu.result import Unserved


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
        self.real_names: dict[str, str] = {}
        self.missed: list[Unserved] = []
        self.stand_ins = StandIns(priced, past, now)
        service = self.stand_ins.service
        apart = {o: t for o, t in delayed.items() if o not in past.begun}
        apart |= {
            o: delayed.get(o, 0)
            for o in past.begun
            if o in past.detached and self.stand_ins.needs(o)
        }
        without_break = past.detached_breaks | self._hold_breaks(apart)
        self._fill_diaries(apart, held)
        self.patients = {p.id: p for patient in priced.patients if (p := self._remaining(patient))}
        self.aliases = {
            one: self._add(self.stand_ins.apart(one, earliest), one.patient)
            for one, earliest in apart.items()
        }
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
        standing_in = {
            r.caregiver_id for r in begun.routes for s in r.stops if s.service == service
        }
        instance = priced.model_copy(
            update={
                "patients": tuple(self.patients.values()),
                "services": (*priced.services, Service(id=service)),
                "caregivers": tuple(
                    c.model_copy(update={"abilities": (*c.abilities, service)})
                    if c.id in standing_in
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
                if stop.patient in real and stop.service != BREAK:
                    stop = stop.model_copy(update={"period": real[stop.patient].slot.period})
                if stop.patient in self.real_names:
                    stop = stop.model_copy(update={"patient": self.real_names[stop.patient]})
                if not (rested and stop.service == BREAK):
                    stops.append(stop)
            if begun and key[:2] in self.hours.closed and tuple(stops) == old[key].stops:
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
            for d in horizon.dated_shifts(world.instance, c)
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
            if pin_binds(pin, slot.day, slot.period) and pin.start is not None and pin.start < time:
                if time >= DAY or (pin.day is None and self.priced.days > 1):
                    return True
                cause = (
                    f"it starts at {time_name(self.priced, slot.day, pin.start)}, which is in the "
                    "past, but the old plan had not begun the visit; move or remove the pin"
                )
                name = f"visit {visit.id} of " * bool(visit.id) + f"patient {patient.id}"
                raise InputError(Problem(cause, f"{name}, pin {number}"))
        planned = self.past.planned.get(Occurrence(patient.id, visit.id, slot), [])
        if time < DAY or any(on_visit_day(route, stop) >= time for route, stop in planned):
            return False
        return all(w.end <= time for w in horizon.windows(self.priced, visit, slot))

    def _begun(self, route: Route, without_break: set[ShiftKey]) -> Route:
        stops = list(route.stops)
        for position, stop in enumerate(route.stops):
            if stop.service == BREAK:
                is_detached = key_of(route) in without_break
            else:
                is_detached = occurrence(route, stop) in self.past.detached
            if is_detached:
                patient, busy = self.stand_ins.begun(route, position)
                stops[position] = busy.model_copy(
                    update={"patient": self._add(patient, stop.patient)}
                )
        return route.model_copy(update={"stops": _hosted(route.stops, stops)})

    def _add(self, stand_in: Patient, patient: str) -> str:
        alias = unused_id(stand_in.id, self.patients)
        self.patients[alias] = stand_in.model_copy(update={"id": alias})
        self.real_names[alias] = patient
        return alias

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
