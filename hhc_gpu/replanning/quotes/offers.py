"""What it costs to take on a new patient, and the best few ways to do it."""

import math
import threading
from contextlib import nullcontext
from dataclasses import dataclass

from hhc_gpu.changes import Change, bookings
from hhc_gpu.checker import check
from hhc_gpu.diagnosis.pins import pin_problems
from hhc_gpu.diagnosis.unserved import unservable
from hhc_gpu.errors import InputError, Problem
from hhc_gpu.evaluation.itinerary import itineraries
from hhc_gpu.evaluation.wording import patient_name
from hhc_gpu.model import Instance, Patient, Plan
from hhc_gpu.model.base import DAY, edited
from hhc_gpu.model.naming import unknown
from hhc_gpu.model.plan import UNSERVED
from hhc_gpu.model.validation import require_valid
from hhc_gpu.replanning.arguments import Moment, now_in_minutes, search_settings
from hhc_gpu.replanning.operational.change_prices import Keep, Stability
from hhc_gpu.replanning.operational.replan import Replan, replan_valid
from hhc_gpu.replanning.quotes.alternatives import Appointment, Appointments, Restrictions, differ
from hhc_gpu.replanning.quotes.first_visit import possible_starts, starting_at
from hhc_gpu.replanning.reconciliation import reconcile
from hhc_gpu.result import Unserved
from hhc_gpu.settings import Settings
from hhc_gpu.solving.garbage import no_collection
from hhc_gpu.timing import needs_solver
from hhc_gpu.transforms.objectives import with_objective

OFFERS = 3
MOST_SEARCHES = 12
MOST_STARTS = 6  # Visits that are tried as the first.
STOPS_SEARCHED = 1800  # Over all searches. Past this, one is made only if there is no candidate.
TIMED_STOP = 3  # What a stop counts as where waiting has a price, which makes exact timing slow.
# Iterations of the first search, which may have to reorder other visits. Later ones get a third.
LEAST_ITERATIONS, MOST_ITERATIONS = 3000, 10_000
ITERATIONS_TIMES_STOPS = 1_200_000  # Divided by the stops: a small plan affords more iterations.


@dataclass(frozen=True)
class Offer:
    """A way to serve the patient. To accept it, put `plan` in force.

    `cost` is the usual cost of `plan`, and `extra_cost` what that is above the plan without the
    patient. `moves` are the changes to other patients' visits, and `change_cost` their price.
    """

    appointments: Appointments
    cost: float
    extra_cost: float
    change_cost: float
    lateness: float
    moves: tuple[Change, ...]
    plan: Plan


@dataclass(frozen=True)
class Quote:
    """The offers, best first, or the `reasons` why there is none.

    Where the old plan no longer suits the instance it is replanned first, with `prior_changes`.
    `instance` is what the offers' plans are written against, as in `Replan`. The offers start with
    the first visit that can be given on time, and leave out those `skipped` before it.
    """

    patient: str
    offers: tuple[Offer, ...]
    reasons: tuple[Unserved, ...]
    cost_without: float
    prior_changes: tuple[Change, ...]
    instance: Instance
    seconds: float
    skipped: tuple[Unserved, ...] = ()

    @property
    def can_be_taken(self) -> bool:
        return bool(self.offers)


def quote(
    instance: Instance,
    old_plan: Plan,
    patient: str,
    settings: Settings | None = None,
    *,
    now: Moment | None = None,
    stability: float = 1.0,
    keep: Keep = "caregivers",
    seed: int | None = None,
    stop: threading.Event | None = None,
) -> Quote:
    """Up to three distinct offers for a patient who is in the instance and not in `old_plan`.

    No offer takes a visit from anybody else. Other patients who are not in the plan are left out.
    """
    require_valid(instance)
    new_patient = _new_patient(instance, old_plan, patient)
    settings = search_settings(settings, None, seed=seed)
    instance = with_objective(instance.with_priorities(settings.priorities), settings.objective)
    settings = edited(settings, objective=None, priorities=None)
    prices = Stability(stability, keep)
    minutes = None if now is None else now_in_minutes(instance, now)
    # One full collection takes as long as a brief search, but long searches may need theirs.
    is_brief = settings.seconds is None and settings.generations is None
    with no_collection() if is_brief else nullcontext():
        search = _OfferSearch(instance, old_plan, new_patient, settings, minutes, prices, stop)
        offers = search.best_offers()
    reasons = () if offers else search.reasons
    return Quote(
        new_patient.id,
        offers,
        reasons,
        search.cost,
        search.prior,
        search.instance,
        search.seconds,
        search.skipped if offers else (),
    )


def _short(settings: Settings, iterations: int) -> Settings:
    """Unless the settings have a limit, each search is brief and takes nothing from the clock."""
    if settings.seconds is not None:
        return edited(settings, seconds=settings.seconds / MOST_SEARCHES)
    if settings.generations is not None:
        return settings
    given = settings.genetic
    genetic = edited(
        given, population=given.population or 1, iterations=given.iterations or iterations
    )
    return edited(settings, generations=0, genetic=genetic)


def _new_patient(instance: Instance, old_plan: Plan, name: str) -> Patient:
    by_id = {patient.id: patient for patient in instance.patients}
    named = [patient for patient in instance.patients if patient.name == name]
    if name not in by_id and len(named) > 1:
        ids = ", ".join(patient.id for patient in named)
        raise InputError(Problem(f"several are called {name!r}; give an id: {ids}", "patient"))
    patients = {patient.name: patient for patient in instance.patients if patient.name} | by_id
    if name not in patients:
        raise InputError(Problem(unknown("patient", name, patients), "patient"))
    if any(key[0] == patients[name].id for key in bookings(old_plan)):
        cause = f"{name!r} is in the old plan already; use replan to change their visits"
        raise InputError(Problem(cause, "patient"))
    return patients[name]


def _only(instance: Instance, names: set[str]) -> Instance:
    patients = tuple(patient for patient in instance.patients if patient.id in names)
    return edited(instance, patients=patients)


class _OfferSearch:
    """The plan without the patient, and the searches that add them to it."""

    def __init__(
        self,
        instance: Instance,
        old_plan: Plan,
        patient: Patient,
        settings: Settings,
        now: float | None,
        stability: Stability,
        stop: threading.Event | None,
    ) -> None:
        self.patient, self.settings, self.now = patient, settings, now
        self.stability, self.stop = stability, stop
        self.seconds, self.searches = 0.0, 0
        self.reasons: tuple[Unserved, ...] = ()
        self.prior: tuple[Change, ...] = ()
        self.skipped: tuple[Unserved, ...] = ()
        self.starts_on_time = False  # Whether offers must.
        self.instance = reconcile(instance, old_plan, now).instance
        if now is None and (problems := pin_problems(self.instance)):
            raise InputError(problems)
        self.planned = _only(instance, {key[0] for key in bookings(old_plan)})
        self.plan = old_plan
        self.stops = sum(len(route.stops) for route in old_plan.routes)
        self.faults = 0
        if any(fault.rule != UNSERVED for fault in check(self.planned, old_plan).violations):
            base = self._replan(self.planned)
            self.plan, self.prior = base.plan, base.changes
            self.faults = sum(fault.rule != UNSERVED for fault in base.verdict.violations)
        others = {other.id for other in self.instance.patients} - {patient.id}
        self.cost = check(_only(self.instance, others), self.plan).objective
        # Whoever has visits keeps them, however little change costs.
        served = _only(self.planned, {key[0] for key in bookings(self.plan)}).patients
        kept = tuple(edited(other, optional=False) for other in served)
        self.planned = edited(self.planned, patients=kept)
        self.nobody = _only(self.planned, set())

    def best_offers(self) -> tuple[Offer, ...]:
        """Best first: take the cheapest candidate, and search again with it ruled out.

        An offer's cost bounds that of the restrictions that rule it out, which are tried in order.
        """
        self.reasons = unservable(Restrictions(self.patient).added_to(self.nobody))
        if self.reasons and self.now is None:
            return ()
        chosen: list[Offer] = []
        candidates = self._from_first_visit_on_time()
        untried = [] if candidates else [(-math.inf, Restrictions(self.patient))]
        while len(chosen) < OFFERS:
            candidates.sort(key=lambda pair: _rank(pair[0]))
            untried.sort(key=lambda pair: pair[0])
            if untried and self._is_worth_a_search(untried[0][0], candidates):
                candidates += self._try(untried.pop(0)[1])
                continue
            if not candidates:
                break
            offer, limits = candidates.pop(0)
            similar = [o for o in chosen if not differ(o.appointments, offer.appointments)]
            if not similar or (len(similar) == 1 and _rank(offer) < _rank(similar[0])):
                chosen = [other for other in chosen if other not in similar] + [offer]
            narrower = limits.other_than(self.instance, [*similar, offer][0].appointments)
            untried += [(_rank(offer), other) for other in narrower]
        return tuple(sorted(chosen, key=_rank))

    def _from_first_visit_on_time(self) -> list[tuple[Offer, Restrictions]]:
        """The first offer, if any starts on time. The patient then lacks the visits before it."""
        if self.now is None:
            return []
        stated, self.starts_on_time = self.patient, True
        for time in possible_starts(self.instance, stated, self.now)[:MOST_STARTS]:
            patient, self.skipped = starting_at(self.instance, stated, time)
            if patient is None:
                break
            self.patient, self.searches = patient, 0
            if found := self._try(Restrictions(patient)):
                return found
        # Offers must then be late. They keep visits whose time has passed only if all have.
        patient, skipped = starting_at(self.instance, stated, self.now)
        self.patient, self.skipped = (patient, skipped) if patient else (stated, ())
        self.starts_on_time, self.searches = False, 0
        return []

    def _is_worth_a_search(
        self, least: float, candidates: list[tuple[Offer, Restrictions]]
    ) -> bool:
        if self.searches >= MOST_SEARCHES or (self.searches and self.stop and self.stop.is_set()):
            return False
        if not candidates:
            return True
        effort = self.searches * self.stops * (TIMED_STOP if needs_solver(self.planned) else 1)
        return least < _rank(candidates[0][0]) and effort < STOPS_SEARCHED

    def _try(self, limits: Restrictions) -> list[tuple[Offer, Restrictions]]:
        narrowed = limits != Restrictions(self.patient)
        try:
            require_valid(limits.added_to(self.nobody))  # The others were validated at the start.
            result = self._replan(limits.added_to(self.planned), narrowed)
        except InputError:
            if not narrowed:
                raise
            return []  # What is ruled out contradicts the patient's own pins or periods.
        name = self.patient.id
        moves = tuple(change for change in result.changes if change.patient != name)
        own = [c for c in result.changes if c.patient == name]
        self.reasons = tuple(left for left in result.unserved if left.patient == name)
        self.reasons += () if own else tuple(left for left in result.missed if left.patient == name)
        faults = [fault for fault in result.verdict.violations if fault.rule != UNSERVED]
        if not self.reasons:
            details = [
                f"{patient_name(self.instance, c.patient)} would lose a visit"
                for c in moves
                if c.kind == "dropped"
            ]
            details += [fault.message for fault in faults[self.faults :]]
            self.reasons = tuple(Unserved(name, "", None, False, "no room", d) for d in details[:1])
        if self.reasons:
            return []
        appointments = tuple(
            Appointment(b.day, b.start, b.end, c.visit, c.service, b.caregiver, b.period)
            for c in own
            if (b := c.new)
        )
        appointments = tuple(sorted(appointments, key=lambda a: (a.day, a.start)))
        verdict = check(self.instance, result.plan)
        # Narrower windows may let in what the patient's own rule out, such as a day of absence.
        if narrowed and any(v.patient == name and v.rule != UNSERVED for v in verdict.violations):
            return []
        cost = verdict.objective
        givers = {appointment.caregiver for appointment in appointments}
        routes = tuple(route for route in result.plan.routes if route.caregiver_id in givers)
        worked = itineraries(self.instance, Plan(routes=routes))
        lateness = sorted(
            (route.route.day * DAY + stop.stop.start, stop.lateness)
            for route in worked
            for stop in route.stops
            if stop.stop.patient == name and not stop.is_break
        )
        if self.starts_on_time and (not lateness or lateness[0][1]):
            return []
        offer = Offer(
            appointments,
            cost,
            extra_cost=round(cost - self.cost, 9),
            change_cost=result.change_cost,
            lateness=sum(late for _, late in lateness),
            moves=moves,
            plan=result.plan,
        )
        return [(offer, limits)]

    def _replan(self, instance: Instance, narrowed: bool = False) -> Replan:
        iterations = ITERATIONS_TIMES_STOPS // max(self.stops, 1)
        iterations = min(max(iterations, LEAST_ITERATIONS), MOST_ITERATIONS)
        settings = _short(self.settings, iterations // 3 if self.searches else iterations)
        self.searches += 1
        result = replan_valid(
            instance,
            self.plan,
            settings,
            self.now,
            self.stability,
            None,
            self.stop,
            narrowed=narrowed,
        )
        self.seconds += result.seconds
        return result


def _rank(offer: Offer) -> float:
    return round(offer.extra_cost + offer.change_cost, 6)
