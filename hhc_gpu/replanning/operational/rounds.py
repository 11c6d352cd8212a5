"""Rounds of search from now on: begun stops stay, and nobody sets off before now."""

import dataclasses
import logging
from collections.abc import Callable

from hhc_gpu.checker import check
from hhc_gpu.diagnosis.pins import pin_problems
from hhc_gpu.errors import InputError
from hhc_gpu.evaluation.itinerary import itineraries
from hhc_gpu.model import Instance, Pin, Plan, Violation
from hhc_gpu.model.base import DAY, edited, ticks
from hhc_gpu.model.clock import time_name
from hhc_gpu.model.plan import BREAK
from hhc_gpu.replanning.operational.begun_work import BegunWork, Occurrence, occurrence
from hhc_gpu.replanning.operational.residual import Residual
from hhc_gpu.replanning.reconciliation import Reconciled, key_of
from hhc_gpu.result import Result, Unserved

log = logging.getLogger("hhc_gpu")
MOST_ROUNDS = 8
Search = Callable[[Instance, Plan, int], Result]  # The instance, the plan to start from, the round.


@dataclasses.dataclass(frozen=True)
class Outcome:
    """`violations` leaves out those that the past has made certain."""

    plan: Plan
    violations: tuple[Violation, ...]
    unserved: tuple[Unserved, ...]
    missed: tuple[Unserved, ...]
    searches: tuple[Result, ...]


def search_from(
    now: float, reconciled: Reconciled, priced: Instance, old: Plan, search: Search
) -> Outcome:
    """Search, and search again while the plan loses a begun stop or has a drive begin too early."""
    rounds = _Rounds(now, reconciled, priced, old)
    searches: list[Result] = []
    plan = old
    while True:
        residual = rounds.residual()
        start = residual.renamed(plan)
        searches.append(search(residual.instance, start, len(searches)))
        plan = residual.full_plan(searches[-1].plan)
        early = rounds.early_starts(plan)
        if len(searches) == MOST_ROUNDS:
            break
        if not (rounds.past.detach_lost(searches[-1].plan) | bool(early)):
            break
    rounds.explain(residual)
    real = {alias: one.patient for one, alias in residual.aliases.items()}
    unserved = tuple(
        dataclasses.replace(left, patient=real.get(left.patient, left.patient))
        for left in searches[-1].unserved
        if left.patient in real or left.patient in residual.people
    )
    violations = (*rounds.violations(residual, plan, searches[-1], real), *early)
    return Outcome(plan, violations, unserved, tuple(residual.missed), tuple(searches))


class _Rounds:
    """What one round of search hands to the next: the visits that are detached or delayed."""

    def __init__(self, now: float, reconciled: Reconciled, priced: Instance, old: Plan) -> None:
        self.now, self.reconciled, self.priced, self.old = now, reconciled, priced, old
        self.past = BegunWork(reconciled)
        self.delayed: dict[Occurrence, float] = {}
        self.held: dict[Occurrence, list[Pin]] = {}

    def residual(self) -> Residual:
        """What is left to plan. Begun visits whose pins would contradict a rule are detached."""
        while True:
            residual = Residual(self.priced, self.old, self.past, self.now, self.delayed, self.held)
            problems = pin_problems(residual.instance)
            if not problems:
                return residual
            patients = [residual.instance.patients[int(p.path[1])].id for p in problems]
            if not any([self._release(patient) for patient in patients]):
                raise InputError(dataclasses.replace(problem, path=()) for problem in problems)

    def _release(self, patient: str) -> bool:
        """Drop the pins that were added to this patient's visits. Whether there were any."""
        hosted = {
            key
            for key, route in self.past.routes.items()
            if (route.stops[-1].patient, route.stops[-1].service) == (patient, BREAK)
        } - self.past.detached_breaks
        self.past.detached_breaks |= hosted
        return bool(hosted) or self.past.detach_patient(patient)

    def early_starts(self, plan: Plan) -> list[Violation]:
        """Stops that somebody would have had to set off for before now. Each is delayed."""
        heading = {
            key_of(route): next(
                (s.patient for s in route.stops if self._ahead(route.day, s.start)), ""
            )
            for route in self.reconciled.old.routes
        }
        found = []
        for route in itineraries(self.reconciled.instance, plan):
            day, who = route.route.day, route.route.caregiver_id
            ahead = [stop for stop in route.stops if self._ahead(day, stop.stop.start)]
            if not ahead or heading.get(key_of(route.route)) == ahead[0].stop.patient:
                continue
            short = round(self.now + ahead[0].leg - day * DAY - ahead[0].stop.start, 3)
            served = next((stop for stop in ahead if not stop.is_break), None)
            if short <= 0 or served is None:
                continue
            one = occurrence(route.route, served.stop)
            start = round(served.stop.start + short + (day - served.day) * DAY, 3)
            self.delayed[one] = max(self.delayed.get(one, 0), start)
            pin = Pin(**dict(one.slot), service=served.stop.service, caregiver=who, start=start)
            self.held[one] = [pin]
            message = f"Caregiver {who} would have to set off for patient {one.patient} before now"
            found.append(
                Violation(
                    rule="now",
                    amount=short,
                    message=message,
                    patient=one.patient,
                    caregiver=who,
                    day=day,
                )
            )
        return found

    def violations(
        self, residual: Residual, plan: Plan, search: Result, real: dict[str, str]
    ) -> list[Violation]:
        """The full plan's, but the search's for patients with detached or missed visits."""
        amended = {one.patient for one in self.past.detached} | self.reconciled.gone_patients
        amended |= {missed.patient for missed in residual.missed}
        shifts, found = residual.shifts, []
        rested = {key[:2] for key in self.past.detached_breaks}
        busy = {r.caregiver_id for r in plan.routes if self._ahead(r.day, r.stops[-1].start)}
        for fault in check(self.priced, plan).violations:
            when = (fault.caregiver, fault.day)
            if not (
                fault.patient in amended
                or when in shifts.closed
                or (fault.rule == "break" and when in rested)
                or (fault.rule == "missed_lunch_break" and when in shifts.breakless)
                or (fault.rule == "contract_time" and fault.caregiver not in busy)
            ):
                found.append(fault)
        for fault in search.verdict.violations:
            if (patient := real.get(fault.patient or "", fault.patient)) in amended:
                found.append(edited(fault, patient=patient))
        return found

    def explain(self, residual: Residual) -> None:
        for one, stops in self.past.begun.items():
            if one in self.past.detached and one.patient not in self.reconciled.gone_patients:
                route, stop = stops[0]
                rest = " Its other services follow when they can." * (one in residual.aliases)
                log.info(
                    "The visit to patient %s at %s has begun and stays, though the instance now "
                    "says otherwise.%s",
                    *(one.patient, time_name(self.priced, route.day, stop.start), rest),
                )

    def _ahead(self, day: int, start: float) -> bool:
        return ticks(day * DAY + start) >= ticks(self.now)
