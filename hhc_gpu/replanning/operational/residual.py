"""The instance that the search sees: what is left to plan, around what has begun."""

from collections import defaultdict
from functools import partial

from hhc_gpu.errors import InputError, Problem
from hhc_gpu.evaluation.absences import starts_before
from hhc_gpu.evaluation.wording import visit_name
from hhc_gpu.model import Instance, Patient, Pin, Plan, Route, Service, Slot, Stop, Visit, horizon
from hhc_gpu.model.base import DAY, edited
from hhc_gpu.model.clock import time_name
from hhc_gpu.model.history import History, HistoryUntilNow
from hhc_gpu.model.instance import Baseline, TakenBreak
from hhc_gpu.model.plan import BREAK
from hhc_gpu.model.rules import pin_binds
from hhc_gpu.model.shifts import all_shifts
from hhc_gpu.replanning.instance_editing import baseline_stops, unused_id
from hhc_gpu.replanning.operational import begun_work
from hhc_gpu.replanning.operational.begun_work import BegunWork, Occurrence, occurrence
from hhc_gpu.replanning.operational.dummy_patients import DummyPatients
from hhc_gpu.replanning.operational.remaining_shifts import is_over, remaining_shifts
from hhc_gpu.replanning.operational.remaining_visits import VisitStatus, remaining
from hhc_gpu.replanning.operational.set_aside import without_hidden_work
from hhc_gpu.replanning.operational.start_limits import start_limits
from hhc_gpu.replanning.reconciliation import ShiftKey, key_of
from hhc_gpu.result import Unserved


class Residual:
    """`instance` and `start` are for the search, and `full_plan` restores the real plan.

    An occurrence that is `delayed` starts no sooner than that, on its day. The rest of a detached
    one is planned apart, as a patient under an alias. `held` has pins that keep the delayed
    services of a visit that has begun with their caregivers.
    """

    def __init__(
        self,
        priced: Instance,
        old: Plan,
        past: BegunWork,
        now: float,
        delayed: dict[Occurrence, float],
        held: dict[Occurrence, list[Pin]],
    ) -> None:
        self.priced, self.past, self.now = priced, past, now
        self.people = {patient.id: patient for patient in priced.patients}
        self.statuses: dict[str, dict[str, VisitStatus]] = defaultdict(
            lambda: defaultdict(VisitStatus)
        )
        self.real_names: dict[str, str] = {}
        self.missed: list[Unserved] = []
        self.dummies = DummyPatients(priced, past, now)
        service = self.dummies.service
        apart = {
            o: delayed.get(o, 0) for o in past.begun if o in past.detached and self.dummies.needs(o)
        }
        without_break = past.detached_breaks | self._hold_breaks(apart)
        self._fill_statuses(held)
        self.patients = {p.id: p for patient in priced.patients if (p := self._remaining(patient))}
        self.aliases = {
            one: self._add(self.dummies.apart(one, earliest), one.patient)
            for one, earliest in apart.items()
        }
        seen = [route for key, route in past.routes.items() if key not in past.aside.shifts]
        begun = Plan(routes=tuple(self._begun(route, without_break) for route in seen))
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
        with_dummies = {
            r.caregiver_id for r in begun.routes for s in r.stops if s.service == service
        }
        caregivers = tuple(
            edited(c, abilities=(*c.abilities, service)) if c.id in with_dummies else c
            for c in priced.caregivers
        )
        instance = edited(
            priced,
            patients=tuple(self.patients.values()),
            services=(*priced.services, Service(id=service)),
            caregivers=caregivers,
            baseline=Baseline(stops=baseline_stops(priced, self.start), breaks=breaks, now=now),
        )
        instance = without_hidden_work(instance, priced, past.reconciled.begun, past.aside)
        if limits := start_limits(priced, past, delayed):
            history = HistoryUntilNow(**dict(instance.history or History()), start_limits=limits)
            instance = edited(instance, history=history)
        self.shifts = remaining_shifts(past, instance, begun, now, without_break)
        self.instance = self.shifts.instance

    def renamed(self, plan: Plan) -> Plan:
        """A plan that starts with what has begun, under the search's names."""
        return Plan(routes=tuple(map(self._renamed, plan.routes)))

    def full_plan(self, plan: Plan) -> Plan:
        """The stops that have begun as they were, and then the search's under their real names."""
        real = {alias: one for one, alias in self.aliases.items()}
        old = {key_of(route): route for route in self.past.reconciled.old.routes}
        routes = []
        for key, route in (self.past.routes | {key_of(r): r for r in plan.routes}).items():
            begun = self.past.routes[key].stops if key in self.past.routes else ()
            rested, stops = any(stop.service == BREAK for stop in begun), list(begun)
            for stop in route.stops:
                if starts_before(route, stop, self.now):
                    continue
                if stop.patient in real and stop.service != BREAK:
                    stop = edited(stop, period=real[stop.patient].slot.period)
                if stop.patient in self.real_names:
                    stop = edited(stop, patient=self.real_names[stop.patient])
                if not (rested and stop.service == BREAK):
                    stops.append(stop)
            if begun and key[:2] in self.shifts.closed and tuple(stops) == old[key].stops:
                routes.append(old[key])
            elif stops:
                routes.append(edited(route, stops=tuple(stops)))
        return Plan(routes=tuple(routes))

    def _hold_breaks(self, apart: dict[Occurrence, float]) -> set[ShiftKey]:
        """Pin each visit at whose home a break has begun. Returns the shifts where that fails."""
        reconciled, failed = self.past.reconciled, set()
        ends = {(s.caregiver.id, s.day, s.number): s.end for s in all_shifts(reconciled.instance)}
        for route in reconciled.old.routes:
            key = key_of(route)
            begun = self.past.routes[key].stops if key in self.past.routes else ()
            is_kept = key not in self.past.detached_breaks | self.past.aside.shifts
            if not (begun and begun[-1].service == BREAK and is_kept):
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
                or is_over(reconciled, key, ends[key], self.now)
            ):
                failed.add(key)
            else:
                pin = Pin(**dict(one.slot), service=host.service, caregiver=route.caregiver_id)
                self.statuses[one.patient][one.visit].pins.append(pin)
        return failed

    def _fill_statuses(self, held: dict[Occurrence, list[Pin]]) -> None:
        for one in self.past.planned:
            self.statuses[one.patient][one.visit].planned.add(one.slot)
        for one in self.past.detached:
            self.statuses[one.patient][one.visit].apart.add(one.slot)
        for one, stops in self.past.begun.items():
            if one not in self.past.detached:
                status = self.statuses[one.patient][one.visit]
                status.kept.add(one.slot)
                status.pins += held.get(one, [])
                status.pins += [
                    Pin(
                        **dict(one.slot),
                        service=stop.service,
                        caregiver=route.caregiver_id,
                        start=begun_work.on_visit_day(route, stop),
                    )
                    for route, stop in stops
                ]

    def _remaining(self, patient: Patient) -> Patient | None:
        if patient.id in self.past.reconciled.gone_patients:
            return None
        has_passed = partial(self._has_passed, patient)
        left, missed = remaining(self.priced, patient, self.statuses[patient.id], has_passed)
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
                name = visit_name(self.priced, patient.id, visit.id)
                raise InputError(Problem(cause, f"{name}, pin {number}"))
        planned = self.past.planned.get(Occurrence(patient.id, visit.id, slot), [])
        if time < DAY or any(begun_work.on_visit_day(*stop) >= time for stop in planned):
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
                patient, busy = self.dummies.begun(route, position)
                stops[position] = edited(busy, patient=self._add(patient, stop.patient))
        return edited(route, stops=_with_break_aliases(route.stops, stops))

    def _add(self, dummy: Patient, patient: str) -> str:
        alias = unused_id(dummy.id, self.patients)
        self.patients[alias] = edited(dummy, id=alias)
        self.real_names[alias] = patient
        return alias

    def _renamed(self, route: Route) -> Route:
        if key_of(route) in self.past.aside.shifts:
            route = edited(route, stops=route.stops[len(self.past.routes[key_of(route)].stops) :])
        stops = list(self.begun.get(key_of(route), ()))
        for stop in route.stops[len(stops) :]:
            if stop.service != BREAK and (alias := self.aliases.get(occurrence(route, stop))):
                stop = edited(stop, patient=alias, period=None)
            stops.append(stop)
        return edited(route, stops=_with_break_aliases(route.stops, stops))


def _with_break_aliases(real: tuple[Stop, ...], renamed: list[Stop]) -> tuple[Stop, ...]:
    """Breaks under the name that the visit they are taken at has in the search."""
    stops = list(renamed)
    for position, stop in enumerate(renamed):
        if stop.service == BREAK:
            beside = (n for n in (position - 1, position + 1) if 0 <= n < len(real))
            for host in [n for n in beside if real[n].patient == real[position].patient][:1]:
                stops[position] = edited(stop, patient=renamed[host].patient)
    return tuple(stops)
