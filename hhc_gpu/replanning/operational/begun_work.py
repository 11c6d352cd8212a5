"""What has begun, and how the search is to keep it.

A stop that has begun is pinned. Where the instance no longer allows it (its duration, window or
patient has changed), it is *detached*: a dummy that only keeps the caregiver busy takes its
place in the search. The new plan takes all such stops from the old one, word for word.
"""

from collections import Counter, defaultdict
from itertools import pairwise
from typing import NamedTuple

from hhc_gpu.checker import check
from hhc_gpu.evaluation.breaks import overlong_stretch
from hhc_gpu.evaluation.routes import evaluate_routes
from hhc_gpu.model import Plan, Route, Slot, Stop, Visit, horizon
from hhc_gpu.model.base import DAY, ticks
from hhc_gpu.model.plan import BREAK, UNSERVED
from hhc_gpu.model.rules import visit_day
from hhc_gpu.replanning.operational.set_aside import SetAside, set_aside
from hhc_gpu.replanning.reconciliation import Reconciled, ShiftKey, key_of

GAP_RULES = ("overlap", "time_between_visits", "after_visit")


class Occurrence(NamedTuple):
    patient: str
    visit: str
    slot: Slot


def occurrence(route: Route, stop: Stop) -> Occurrence:
    day = visit_day(stop, route.day)
    return Occurrence(stop.patient, stop.visit, Slot(day=day, period=stop.period))


def on_visit_day(route: Route, stop: Stop) -> float:
    """The stop's start, counted from its visit's day."""
    return round(stop.start + (0 if stop.day is None else (route.day - stop.day) * DAY), 3)


def services(plan: Plan) -> dict[Occurrence, list[tuple[Route, Stop]]]:
    found = defaultdict(list)
    for route in plan.routes:
        for stop in route.stops:
            if stop.service != BREAK:
                found[occurrence(route, stop)].append((route, stop))
    return dict(found)


class BegunWork:
    """The occurrences that have begun, and those of them and the breaks that are detached.

    `faults` are the rules that the past breaks. `closed` shifts take no work, whatever their hours.
    """

    def __init__(self, reconciled: Reconciled) -> None:
        self.reconciled = reconciled
        self.begun, self.planned = services(reconciled.begun), services(reconciled.old)
        self.routes = {key_of(route): route for route in reconciled.begun.routes}
        self.visits: dict[tuple[str, str], Visit] = {
            (patient.id, visit.id): visit
            for patient in reconciled.instance.patients
            if patient.id not in reconciled.gone_patients
            for visit in patient.all_visits()
        }
        self.detached = {o for o in self.begun if (o.patient, o.visit) not in self.visits}
        self.detached_breaks: set[ShiftKey] = set()
        verdict = check(reconciled.instance, reconciled.begun)
        self.faults = verdict.violations
        self.aside = SetAside()
        self.closed: set[ShiftKey] = set()
        self._hide(set_aside(reconciled.instance, reconciled.begun, verdict))
        if self.routes:
            self._detach_conflicts()

    def waiting(self, begun: Occurrence) -> Counter[str]:
        """The services of an occurrence that the old plan has still to come."""
        planned = Counter(stop.service for _, stop in self.planned[begun])
        return planned - Counter(stop.service for _, stop in self.begun[begun])

    def detach_patient(self, patient: str, day: int | None = None) -> bool:
        """Whether that detached anything."""
        found = {o for o in self.begun if o.patient == patient and day in (None, o.slot.day)}
        found -= self.detached
        self.detached |= found
        return bool(found)

    def set_aside_up_to(self, shifts: set[ShiftKey]) -> bool:
        """Hide these shifts, and their caregivers' earlier ones. Whether there were any."""
        earlier = (k for k in self.routes if any(k[0] == s[0] and k <= s for s in shifts))
        self._hide(SetAside(frozenset(key[0] for key in shifts), frozenset(earlier)))
        return bool(shifts)

    def _hide(self, more: SetAside) -> None:
        known = self.aside
        self.aside = SetAside(known.caregivers | more.caregivers, known.shifts | more.shifts)
        self.closed |= more.shifts
        self.detached |= services(Plan(routes=tuple(self.routes[k] for k in more.shifts))).keys()

    def detach_lost(self, plan: Plan) -> bool:
        """Detach what the search could not keep where it was. Whether it lost anything.

        Where it could not even keep a dummy, the shift is set aside.
        """
        found = {(key_of(r), ticks(stop.start)) for r in plan.routes for stop in r.stops}
        lost = [
            (key, occurrence(route, stop) if stop.service != BREAK else None)
            for key, route in self.routes.items()
            for stop in route.stops
            if (key, ticks(stop.start)) not in found and key not in self.aside.shifts
        ]
        dummies = {
            k for k, one in lost if one in self.detached or (not one and k in self.detached_breaks)
        }
        self.detached |= {one for _, one in lost if one}
        self.detached_breaks |= {key for key, one in lost if not one}
        self.set_aside_up_to(dummies)
        return bool(lost)

    def _detach_conflicts(self) -> None:
        instance, so_far = self.reconciled.instance, self.reconciled.begun
        partly_begun = {o for o in self.begun if o not in self.detached and self.waiting(o)}
        for violation in self.faults:
            patient, day, rule = violation.patient, violation.day, violation.rule
            incomplete = any((o.patient, o.slot.day) == (patient, day) for o in partly_begun)
            if rule in (UNSERVED, "break") or (rule in ("services", "pin") and incomplete):
                continue
            # No gap is asked between visits that have both begun.
            if patient is not None and rule not in GAP_RULES:
                self.detach_patient(patient, day)
        for begun in partly_begun:
            tasks = horizon.visit_tasks(instance, self.visits[begun.patient, begun.visit])
            given = Counter((s.service, ticks(s.end - s.start)) for _, s in self.begun[begun])
            if not given <= Counter((task.service, ticks(task.duration)) for task in tasks):
                self.detached.add(begun)
        # The visit at whose home a break is taken may be still to come, so check the whole plan.
        faults = check(instance, self.reconciled.old).violations
        wrong = {(v.caregiver, v.day) for v in faults if v.rule == "break"}
        self.detached_breaks |= {key for key in self.routes if key[:2] in wrong}
        for route in evaluate_routes(instance, so_far):
            if any(stop.is_break for stop in route.stops) and overlong_stretch(instance, route):
                self.detached_breaks.add(key_of(route.stated))
            for before, stop in pairwise(route.stops):
                if stop.slack >= 0:
                    continue
                if before.is_break:  # The drive has become longer: its dummy is cut short.
                    self.detached_breaks.add(key_of(route.stated))
                else:
                    self.detached.add(occurrence(route.stated, before.stated))
