"""The master schedule problem as an instance: its caregivers are anonymous tours."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from hhc_gpu.errors import InputError, Problem
from hhc_gpu.model import horizon
from hhc_gpu.model.base import DAY, Slot, Window, edited
from hhc_gpu.model.caregivers import Caregiver, Rules, Shift
from hhc_gpu.model.costs import HARD, Weight
from hhc_gpu.model.instance import Instance
from hhc_gpu.model.patients import Patient, Visit
from hhc_gpu.model.plan import Plan, Route
from hhc_gpu.model.rules import closing_margin, pin_binds, rest_after
from hhc_gpu.model.shifts import all_shifts
from hhc_gpu.model.travel import Travel
from hhc_gpu.replanning.instance_editing import with_visits

MAX_LENGTH = 360.0  # Minutes. In the paper's Germany, a longer tour would need a break.
_RULES_OF_TOURS = ("sleep_in_rest", "visits_may_overlap", "parking_time", "round_starts_to")


@dataclass(frozen=True)
class Pool:
    """Interchangeable tours: those of one day, type of service and stretch of hours."""

    day: int
    service_type: str | None
    start: float
    end: float


class Tours:
    """The instance's visits with nothing left that concerns a particular caregiver."""

    def __init__(self, instance: Instance, max_length: float, depot: str | None) -> None:
        if not 0 < max_length <= 2 * DAY:
            cause = f"it must be above 0 and at most {2 * DAY} minutes, not {max_length:g}"
            raise InputError(Problem(cause, "the longest tour"))
        self.max_length = max_length
        self.depot = _depot(instance, depot)
        self.service_types = {service.id: service.type for service in instance.services}
        shifts = all_shifts(instance)
        opening = min([DAY - 1, *(shift.start for shift in shifts)]) if shifts else 0
        self.instance = edited(
            instance,
            metadata=edited(
                instance.metadata,
                leave_at_shift_start=False,
                source_format=None,
                published_rules=instance.keeps_published_rules,
            ),
            patients=tuple(_anonymous(instance, patient, opening) for patient in instance.patients),
            lunch_breaks=None,
            rules=Rules(**{key: getattr(instance.rules, key) for key in _RULES_OF_TOURS}),
            baseline=None,
        )
        self.travel = Travel(self.instance)
        self.pools = self._pools()

    def staffed(self, tours: Iterable[tuple[str, Pool]], tour_price: float = 0) -> Instance:
        """The instance whose caregivers are these tours. All visits must be served, on time."""
        caregivers = tuple(
            Caregiver(
                id=name,
                abilities=tuple(
                    s for s, kind in self.service_types.items() if kind == pool.service_type
                ),
                departing_point=self.depot,
                shifts=(
                    Shift(day=pool.day, start=pool.start, end=pool.end, max_time=self.max_length),
                ),
            )
            for name, pool in tours
        )
        weights: dict[str, Weight] = {
            "shifts_used": tour_price,
            "travel_time": 1,
            "total_tardiness": HARD,
            "total_extra_time": HARD,
            "unscheduled_visits": HARD,
        }
        if any(v.preferred_window for p in self.instance.patients for v in p.all_visits()):
            weights["outside_preferred_window"] = 1
        return edited(self.instance, caregivers=caregivers).with_weights(weights)

    def of_plan(self, plan: Plan) -> Instance:
        """The instance whose caregivers are the plan's tours."""
        tours = {route.caregiver_id: self.pool_of(route) for route in plan.routes if route.stops}
        return self.staffed(tours.items())

    def pool_of(self, route: Route) -> Pool:
        """The pool of the first stop's type of service whose hours suit the route best."""
        first, last = route.stops[0], route.stops[-1]
        service_type = self.service_types.get(first.service)
        return min(
            (p for p in self.pools if (p.day, p.service_type) == (route.day, service_type)),
            key=lambda pool: max(pool.start - first.start, last.end - pool.end),
            default=Pool(route.day, service_type, 0, DAY),
        )

    def _pools(self) -> list[Pool]:
        """A pool for each period where all visits name one, else one for the whole day."""
        needs: dict[tuple[int, str | None], list[tuple[str | None, float, float]]] = {}
        for patient in self.instance.patients:
            for visit in patient.all_visits():
                kinds = dict.fromkeys(
                    self.service_types[s.service] for s in visit.required_services
                )
                for slot in horizon.slots(self.instance, patient, visit):
                    for kind in kinds:
                        need = (slot.period, *self._hours_needed(patient, visit, slot))
                        needs.setdefault((slot.day, kind), []).append(need)
        pools = []
        for (day, kind), rows in needs.items():
            parts = [
                ([r for r in rows if r[0] == p.id], p.start, p.end) for p in self.instance.periods
            ]
            if any(period is None for period, *_ in rows):
                parts = [(rows, 0, DAY)]
            pools += [
                Pool(
                    day,
                    kind,
                    round(max(0, min(start, *(leaves for _, leaves, _ in own))), 3),
                    round(max(end, *(returns for *_, returns in own)), 3),
                )
                for own, start, end in parts
                if own
            ]
        return sorted(dict.fromkeys(pools), key=lambda pool: (pool.day, pool.start))

    def _hours_needed(self, patient: Patient, visit: Visit, slot: Slot) -> tuple[float, float]:
        """The latest departure and the earliest return of tours that serve this visit alone."""
        tasks = horizon.visit_tasks(self.instance, visit)
        depot, home = self.travel.of_terminal[self.depot], self.travel.of_patient[patient.id]
        lags = sum(task.lag[0] for task in tasks if task.lag)
        longest = _longest(self.instance, visit)
        rest = rest_after(self.instance, visit)
        earliest, latest = start_range(self.instance, visit, slot, longest)
        return (
            latest - lags - self.travel.minutes(depot, home) - self.travel.parking,
            earliest + lags + longest + rest + self.travel.minutes(home, depot),
        )


def tour_instance(
    instance: Instance, plan: Plan, *, max_length: float = MAX_LENGTH, depot: str | None = None
) -> Instance:
    """The instance that a master schedule is checked, written and reported against."""
    return Tours(instance, max_length, depot).of_plan(plan)


def start_range(
    instance: Instance, visit: Visit, slot: Slot, duration: float
) -> tuple[float, float]:
    """The first and last start, on the visit's day, that is not late and keeps a pinned time."""
    if len(visit.required_services) == 1:
        for pin in visit.pins:
            if pin_binds(pin, slot.day, slot.period) and pin.start is not None:
                return pin.start, pin.start
    windows = horizon.windows(instance, visit, slot) or [Window(start=0, end=DAY)]
    return windows[0].start, max(w.end for w in windows) - closing_margin(instance, duration)


def _depot(instance: Instance, named: str | None) -> str:
    known = [point.id for point in instance.terminal_points]
    if named is None:
        departures = Counter(caregiver.departing_point for caregiver in instance.caregivers)
        return max(known, key=lambda point: departures[point])
    if named not in known:
        cause = f"there is no terminal point {named!r}; there are {', '.join(known[:10])}"
        raise InputError(Problem(cause, "the depot"))
    return named


def _longest(instance: Instance, visit: Visit) -> float:
    return max(task.duration for task in horizon.visit_tasks(instance, visit))


def _anonymous(instance: Instance, patient: Patient, opening: float) -> Patient:
    """The patient without wishes about caregivers. A visit with no window opens at `opening`."""
    visits = []
    for visit in patient.all_visits():
        pins = tuple(
            edited(pin, caregiver=None)
            for pin in visit.pins
            if pin.day is not None or pin.start is not None
        )
        windows = visit.time_windows
        listed = [
            *visit.days,
            *(s for p in horizon.visit_patterns(instance, patient, visit) for s in p),
        ]
        # Which occurrences an absence takes away depends on the windows.
        if not (windows or pins or patient.absences or any(slot.period for slot in listed)):
            windows = (Window(start=opening, end=DAY),)
        late = [p.start for p in pins if p.start and all(w.end < p.start for w in windows)]
        if (
            windows and late and not visit.time_critical
        ):  # A pinned time outranks a window that was soft.
            windows += (Window(start=min(late), end=max(late) + _longest(instance, visit)),)
        visits.append(edited(visit, pins=pins, time_windows=windows))
    return edited(
        with_visits(patient, visits),
        optional=False,
        preferred_caregivers=(),
        incompatible_caregivers=(),
        max_caregivers=None,
        strict_preferences={},
        soft_preferences={},
        pays_overtime=False,
    )
