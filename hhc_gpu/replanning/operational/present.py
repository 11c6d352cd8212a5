"""Searching from the present moment: the past stays, and nobody sets off before now."""

import dataclasses
import logging
from collections.abc import Callable

from hhc_gpu.checker import check
from hhc_gpu.diagnosis.pins import pin_problems
from hhc_gpu.errors import InputError
from hhc_gpu.evaluation.itinerary import itineraries
from hhc_gpu.model import Instance, Pin, Plan, Violation
from hhc_gpu.model.base import DAY, ticks
from hhc_gpu.model.clock import time_name
from hhc_gpu.model.plan import BREAK
from hhc_gpu.replanning.operational.past import Occurrence, Past, occurrence
from hhc_gpu.replanning.operational.remainder import Remainder
from hhc_gpu.replanning.operational.world import World, key_of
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


def search_from(now: float, world: World, priced: Instance, old: Plan, search: Search) -> Outcome:
    """Search, and search again while the plan loses a begun stop or has a drive begin too early."""
    present = _Present(now, world, priced, old)
    searches: list[Result] = []
    plan = old
    while True:
        remainder = present.remainder()
        start = remainder.renamed(plan)
        searches.append(search(remainder.instance, start, len(searches)))
        plan = remainder.whole(searches[-1].plan)
        early = present.early_starts(plan)
        if len(searches) == MOST_ROUNDS:
            break
        if not (present.past.detach_lost(searches[-1].plan) | bool(early)):
            break
    present.explain(remainder)
    real = {alias: one.patient for one, alias in remainder.aliases.items()}
    unserved = tuple(
        dataclasses.replace(left, patient=real.get(left.patient, left.patient))
        for left in searches[-1].unserved
        if left.patient in real or left.patient in remainder.people
    )
    violations = (*present.violations(remainder, plan, searches[-1], real), *early)
    return Outcome(plan, violations, unserved, tuple(remainder.missed), tuple(searches))


class _Present:
    def __init__(self, now: float, world: World, priced: Instance, old: Plan) -> None:
        self.now, self.world, self.priced, self.old = now, world, priced, old
        self.past = Past(world)
        self.delayed: dict[Occurrence, float] = {}
        self.held: dict[Occurrence, list[Pin]] = {}

    def remainder(self) -> Remainder:
        """With the begun visits detached whose pins would contradict a rule."""
        while True:
            remainder = Remainder(
                self.priced, self.old, self.past, self.now, self.delayed, self.held
            )
            problems = pin_problems(remainder.instance)
            if not problems:
                return remainder
            patients = [remainder.instance.patients[int(p.path[1])].id for p in problems]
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
            for route in self.world.old.routes
        }
        found = []
        for route in itineraries(self.world.instance, plan):
            day, who = route.route.day, route.route.caregiver_id
            ahead = [stop for stop in route.stops if self._ahead(day, stop.stop.start)]
            if not ahead or heading.get(key_of(route.route)) == ahead[0].stop.patient:
                continue
            short = round(self.now + ahead[0].leg - day * DAY - ahead[0].stop.start, 3)
            call = next((stop for stop in ahead if not stop.is_break), None)
            if short <= 0 or call is None:
                continue
            one = occurrence(route.route, call.stop)
            start = round(call.stop.start + short + (day - call.day) * DAY, 3)
            self.delayed[one] = max(self.delayed.get(one, 0), start)
            pin = Pin(**dict(one.slot), service=call.stop.service, caregiver=who, start=start)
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
        self, remainder: Remainder, plan: Plan, search: Result, real: dict[str, str]
    ) -> list[Violation]:
        """The checker's on the whole plan or, for patients whose past is amended, on the rest."""
        amended = {one.patient for one in self.past.detached} | self.world.gone_patients
        amended |= {missed.patient for missed in remainder.missed}
        hours, found = remainder.hours, []
        rested = {key[:2] for key in self.past.detached_breaks}
        busy = {r.caregiver_id for r in plan.routes if self._ahead(r.day, r.stops[-1].start)}
        for fault in check(self.priced, plan).violations:
            when = (fault.caregiver, fault.day)
            if not (
                fault.patient in amended
                or when in hours.closed
                or (fault.rule == "break" and when in rested)
                or (fault.rule == "missed_lunch_break" and when in hours.breakless)
                or (fault.rule == "contract_time" and fault.caregiver not in busy)
            ):
                found.append(fault)
        for fault in search.verdict.violations:
            if (patient := real.get(fault.patient or "", fault.patient)) in amended:
                found.append(fault.model_copy(update={"patient": patient}))
        return found

    def explain(self, remainder: Remainder) -> None:
        for one, stops in self.past.begun.items():
            if one in self.past.detached and one.patient not in self.world.gone_patients:
                route, stop = stops[0]
                rest = " Its other services follow when they can." * (one in remainder.aliases)
                log.info(
                    "The visit to patient %s at %s has begun and stays, though the instance now "
                    "says otherwise.%s",
                    *(one.patient, time_name(self.priced, route.day, stop.start), rest),
                )

    def _ahead(self, day: int, start: float) -> bool:
        return ticks(day * DAY + start) >= ticks(self.now)
