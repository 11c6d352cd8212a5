"""Dummy patients for the search: each is one occurrence that its visit cannot describe."""

import math

from hhc_gpu.evaluation.resolved import resolve
from hhc_gpu.model import horizon
from hhc_gpu.model.base import DAY, TICKS, Slot, Window, edited
from hhc_gpu.model.clock import time_name
from hhc_gpu.model.instance import Instance
from hhc_gpu.model.patients import Patient, Pin, RequiredService, Visit
from hhc_gpu.model.plan import BREAK, Route, Stop
from hhc_gpu.model.rules import closing_margin, pin_binds, rest_after, same_caregiver, visit_day
from hhc_gpu.replanning.instance_editing import may_be_late, unused_id, with_visits
from hhc_gpu.replanning.operational.begun_work import BegunWork, Occurrence, on_visit_day
from hhc_gpu.replanning.reconciliation import key_of

TICK = 0.001


class DummyPatients:
    """`service` is what the dummy for a begun stop needs. It asks for no qualification."""

    def __init__(self, instance: Instance, past: BegunWork, now: float) -> None:
        self.instance, self.past, self.now = instance, past, now
        self.people = {patient.id: patient for patient in instance.patients}
        self.service = unused_id("begun", {service.id for service in instance.services})

    def begun(self, route: Route, position: int) -> tuple[Patient, Stop]:
        """A dummy that occupies the caregiver as the stop did, less the drive to the next."""
        shift = resolve(self.instance).shifts[key_of(route)]
        stop, places = route.stops[position], shift.travel.of_patient
        visit = None if stop.service == BREAK else self.past.visits.get((stop.patient, stop.visit))
        rest = rest_after(self.instance, visit) if visit else 0
        free = math.inf
        for after in route.stops[position + 1 : position + 2]:
            free = (
                after.start - shift.leg_to_stop(places[stop.patient], places[after.patient]) / TICKS
            )
        start = max(stop.start, 0)
        end = round(max(min(stop.end, free), start + TICK), 3)
        day = visit_day(stop, route.day)
        ahead = (day - route.day) * DAY
        if not 0 <= ahead <= start:
            day, ahead = route.day, 0
        window = Window(start=round(start - ahead, 3), end=round(end - ahead, 3))
        home = self.people[stop.patient]
        need = RequiredService(service=self.service, duration=round(end - start, 3))
        patient = Patient(
            id=f"{home.id} (begun at {time_name(self.instance, route.day, start)})",
            location=home.location,
            distance_matrix_index=home.distance_matrix_index,
            required_services=(need,),
            time_windows=(window,),
            days=(Slot(day=day),),
            sleep_in=bool(rest) and end + rest <= free,
            pins=(Pin(day=day, caregiver=route.caregiver_id, start=window.start),),
        )
        later = day if ahead else None
        return patient, Stop(patient=home.id, service=self.service, start=start, end=end, day=later)

    def needs(self, one: Occurrence) -> tuple[RequiredService, ...]:
        """The services of a begun occurrence that are still to be given."""
        visit = self.past.visits.get(one[:2])
        if visit is None:
            return ()
        waiting, needs = self.past.waiting(one), []
        for need in reversed(visit.required_services):
            if count := min(waiting[need.service], need.caregivers):
                waiting[need.service] -= count
                needs.append(edited(need, caregivers=count))
        return tuple(reversed(needs))

    def apart(self, one: Occurrence, earliest: float) -> Patient:
        """A dummy that needs what is left of a begun occurrence, from `earliest` on its day."""
        visit, needs = self.past.visits[one[:2]], self.needs(one)
        begun, link = self.past.begun[one], visit.synchronization
        if link and link.distance:
            earliest = max(earliest, max(on_visit_day(*stop) for stop in begun) + link.distance.min)
        names = {need.service for need in needs}
        pins = tuple(
            edited(pin, period=None)
            for pin in visit.pins
            if pin_binds(pin, one.slot.day, one.slot.period) and pin.service in names
        )
        windows, days = self._windows(visit, one.slot, earliest), (Slot(day=one.slot.day),)
        visit = edited(visit, required_services=needs, time_windows=windows, pins=pins)
        visit = edited(visit, days=days, frequency=None, patterns=(), after=None)
        patient = with_visits(self.people[one.patient], [visit])
        barred = patient.incompatible_caregivers
        if same_caregiver(visit) == "never":
            barred += tuple(route.caregiver_id for route, _ in begun)
        return edited(patient, care_patterns=(), incompatible_caregivers=barred)

    def _windows(self, visit: Visit, slot: Slot, earliest: float) -> tuple[Window, ...]:
        shortest = min(task.duration for task in horizon.visit_tasks(self.instance, visit))
        due = earliest + closing_margin(self.instance, shortest)
        windows = tuple(
            Window(start=max(window.start, earliest), end=window.end)
            for window in horizon.windows(self.instance, visit, slot)
            if window.end >= due
        )
        if windows:
            return windows
        if may_be_late(self.instance, visit):
            return (Window(start=earliest, end=due),)
        closed = max(self.now - slot.day * DAY - TICK, 0)
        return (Window(start=closed, end=closed),)
