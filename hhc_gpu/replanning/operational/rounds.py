"""Rounds of search from now on: begun stops stay, and nobody sets off before now."""

import dataclasses
import logging
from collections.abc import Callable

from hhc_gpu.checker import check
from hhc_gpu.diagnosis.pins import pin_problems
from hhc_gpu.errors import InputError, Problem
from hhc_gpu.evaluation.itinerary import itineraries
from hhc_gpu.evaluation.resolved import resolve
from hhc_gpu.evaluation.wording import caregiver_name, patient_name
from hhc_gpu.model import Instance, Pin, Plan, Violation
from hhc_gpu.model.base import DAY, edited, ticks
from hhc_gpu.model.clock import time_name
from hhc_gpu.model.instance import Baseline
from hhc_gpu.model.plan import BREAK, UNSERVED
from hhc_gpu.replanning.operational.begun_work import GAP_RULES, BegunWork, Occurrence, occurrence
from hhc_gpu.replanning.operational.residual import Residual
from hhc_gpu.replanning.operational.set_aside import LASTING_RULES
from hhc_gpu.replanning.operational.start_limits import too_soon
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
    """Search, and search again while the plan breaks a rule that the search could not see."""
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
        mended = rounds.keep_gaps(residual, plan), rounds.give_days_off(plan)
        if not (rounds.past.detach_lost(searches[-1].plan) or early or any(mended)):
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
        # This instance asks for no gaps between visits that have both begun.
        self.at_now = edited(priced, baseline=edited(priced.baseline or Baseline(), now=now))
        self.past_amounts: dict[tuple[str, str | None, int | None], float] = {}
        for fault in sorted(self.past.faults, key=lambda fault: fault.amount):
            self.past_amounts[fault.rule, fault.caregiver, fault.day] = fault.amount

    def residual(self) -> Residual:
        """What is left to plan. Begun visits whose pins would contradict a rule are detached.

        If their dummies still do, their shifts are set aside.
        """
        while True:
            residual = Residual(self.priced, self.old, self.past, self.now, self.delayed, self.held)
            problems = pin_problems(residual.instance)
            if not problems:
                return residual
            patients = [residual.instance.patients[int(p.path[1])].id for p in problems]
            if any([self._release(patient) for patient in patients]):
                continue
            dummies = set(patients) & residual.real_names.keys()
            shifts = {
                k for k, stops in residual.begun.items() if any(s.patient in dummies for s in stops)
            }
            if not self.past.set_aside_up_to(shifts):
                raise InputError(self._as_stated(problems, patients))

    def _as_stated(self, problems: list[Problem], patients: list[str]) -> list[Problem]:
        """The problems of these patients' pins, under the numbers that the user gave them."""
        instance = self.reconciled.instance
        stated = pin_problems(instance)
        own = [p for p in stated if instance.patients[int(p.path[1])].id in patients]
        return own or [dataclasses.replace(problem, path=()) for problem in problems]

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
            whom = patient_name(self.priced, one.patient)
            message = f"To reach {whom}, {caregiver_name(self.priced, who)} must leave before now"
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

    def keep_gaps(self, residual: Residual, plan: Plan) -> bool:
        """Delay what comes too soon beside a visit under an alias. Whether there was any."""
        found = too_soon(self.at_now, plan, {one.patient for one in residual.aliases})
        later = {one: time for one, time in found.items() if time > self.delayed.get(one, 0)}
        self.delayed |= later
        return bool(later)

    def give_days_off(self, plan: Plan) -> bool:
        """Close a day where hidden work makes too many in a row. Whether there was any."""
        if not (self.past.aside.caregivers and self.priced.rules.max_consecutive_days):
            return False
        before, shifts = len(self.past.closed), resolve(self.priced).shifts
        for fault in check(self.priced, plan).violations:
            who = fault.caregiver
            if fault.rule == "max_consecutive_days" and not self._is_past(fault):
                begun = [key[1] + 1 for key in self.past.routes if key[0] == who]
                day = max([fault.day or 0, *begun])
                self.past.closed |= {key for key in shifts if key[:2] == (who, day)}
        return len(self.past.closed) > before

    def violations(
        self, residual: Residual, plan: Plan, search: Result, real: dict[str, str]
    ) -> list[Violation]:
        """The full plan's, but the search's for patients with detached or missed visits."""
        gone = self.reconciled.gone_patients
        amended = {one.patient for one in self.past.detached} | gone
        amended |= {missed.patient for missed in residual.missed}
        shifts, found = residual.shifts, []
        rested = {key[:2] for key in self.past.detached_breaks}
        to_come = {key_of(r)[:2] for r in plan.routes if self._ahead(r.day, r.stops[-1].start)}
        busy = {who for who, _ in to_come}
        for fault in check(self.at_now, plan).violations:
            rule, when = fault.rule, (fault.caregiver, fault.day)
            is_over = when in shifts.closed and (when not in to_come or self._was_broken(fault))
            if not (
                rule == "now"  # Here no pins say what has begun.
                or (fault.patient in amended and rule not in GAP_RULES)
                or (self._is_past(fault) if rule in LASTING_RULES else is_over)
                or (rule == "break" and when in rested)
                or (rule == "missed_lunch_break" and when in shifts.breakless)
                or (rule == "contract_time" and fault.caregiver not in busy)
            ):
                found.append(fault)
        for fault in search.verdict.violations:
            patient = real.get(fault.patient or "", fault.patient)
            if patient in amended and fault.rule not in GAP_RULES:
                found.append(edited(fault, patient=patient))
        return found

    def _was_broken(self, fault: Violation) -> bool:
        return (fault.rule, fault.caregiver, fault.day) in self.past_amounts

    def _is_past(self, fault: Violation) -> bool:
        """Whether what has begun breaks the rule by as much."""
        return fault.amount <= self.past_amounts.get((fault.rule, fault.caregiver, fault.day), 0)

    def explain(self, residual: Residual) -> None:
        hidden = self.past.aside
        for who in sorted(hidden.caregivers):
            log.info(
                "What %s has already worked breaks a working rule. It stays, and is no fault of "
                "the new plan.",
                caregiver_name(self.priced, who),
            )
        faulty = {
            (fault.patient, fault.day) for fault in self.past.faults if fault.rule != UNSERVED
        }
        for one, stops in self.past.begun.items():
            if one not in self.past.detached or one.patient in self.reconciled.gone_patients:
                continue
            is_hidden = any(key_of(route) in hidden.shifts for route, _ in stops)
            if not is_hidden or (one.patient, one.slot.day) in faulty:
                route, stop = stops[0]
                rest = " Its other services follow when they can." * (one in residual.aliases)
                log.info(
                    "The visit to %s at %s has begun and stays, though the instance now says "
                    "otherwise.%s",
                    patient_name(self.priced, one.patient),
                    time_name(self.priced, route.day, stop.start),
                    rest,
                )

    def _ahead(self, day: int, start: float) -> bool:
        return ticks(day * DAY + start) >= ticks(self.now)
