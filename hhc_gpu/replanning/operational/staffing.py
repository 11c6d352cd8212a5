"""Giving the tours of a master schedule to real caregivers, whole where that is possible."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from hhc_gpu.changes import is_tour
from hhc_gpu.evaluation.matching import mismatches, unwilling
from hhc_gpu.evaluation.resolved import index_of
from hhc_gpu.model import Instance, Plan, Route, Stop, horizon
from hhc_gpu.model.base import DAY, TICKS
from hhc_gpu.model.horizon import Duty
from hhc_gpu.model.rules import visit_day

# In minutes of driving.
STOP_KEPT = 1000.0
KNOWN_VISIT = 10.0
MISMATCH = 30.0


def staff(instance: Instance, plan: Plan) -> Plan:
    """The plan with its tours matched to shifts, day by day. Tours left over keep their ids.

    A match is worth the stops that the caregiver can give, and then what it saves in driving,
    overtime and new faces. A shift with time to spare takes a further tour.
    """
    from scipy.optimize import linear_sum_assignment

    waiting = [r for r in plan.routes if r.stops and is_tour(instance, r.caregiver_id)]
    if not waiting:
        return plan
    roster = _Roster(instance, [r for r in plan.routes if not is_tour(instance, r.caregiver_id)])
    duties = [duty for c in instance.caregivers for duty in horizon.duties(instance, c)]
    for day in sorted({tour.day for tour in waiting}):
        shifts = [duty for duty in duties if duty.day == day]
        while shifts and (tours := [tour for tour in waiting if tour.day == day]):
            worth = np.array([[roster.worth(tour, duty) for duty in shifts] for tour in tours])
            pairs = zip(*linear_sum_assignment(worth, maximize=True), strict=True)
            matches = [(tours[t], shifts[s]) for t, s in pairs if worth[t, s] > 0]
            if not matches:
                break
            for tour, duty in matches:
                roster.give(tour.stops, duty.caregiver.id, day, duty.number)
                waiting.remove(tour)
    return Plan(routes=(*roster.routes(), *waiting))


class _Roster:
    def __init__(self, instance: Instance, routes: list[Route]) -> None:
        self.instance, self.index = instance, index_of(instance)
        self.stops: dict[tuple[str, int, int], list[Stop]] = defaultdict(list)
        self.known: set[tuple[str, str, str]] = set()
        self.worked: Counter[str] = Counter()
        for route in routes:
            self.give(route.stops, route.caregiver_id, route.day, route.shift)

    def give(self, stops: Sequence[Stop], caregiver: str, day: int, shift: int) -> None:
        self.stops[caregiver, day, shift] += stops
        self.known |= {(caregiver, stop.patient, stop.visit) for stop in stops}
        self.worked[caregiver] += round(stops[-1].end - stops[0].start) if stops else 0

    def routes(self) -> list[Route]:
        return [
            Route(caregiver_id=who, day=day, shift=n, stops=tuple(sorted(s, key=lambda s: s.start)))
            for (who, day, n), s in self.stops.items()
        ]

    def worth(self, tour: Route, duty: Duty) -> float:
        """Zero if the caregiver can give none of the tour's stops."""
        caregiver, places = duty.caregiver, self.index.travel.of_patient
        busy = self.stops.get((caregiver.id, duty.day, duty.number), [])
        stops = [stop for stop in tour.stops if self._can_give(stop, duty, busy)]
        if not stops:
            return 0
        first, last = stops[0], stops[-1]
        hours = self.index.shifts[caregiver.id, duty.day, duty.number]
        cost = hours.leg(hours.origin, places[first.patient]) / TICKS
        cost += hours.leg(places[last.patient], hours.destination) / TICKS
        length = last.end - first.start + cost
        cost += max(duty.start - first.start, 0) + max(last.end - duty.end, 0)
        cost += length * bool(busy)
        for limit, used in (
            (duty.max_time, 0),
            (caregiver.regular_time, self.worked[caregiver.id]),
            (caregiver.max_time, self.worked[caregiver.id]),
        ):
            cost += 0 if limit is None else min(max(used + length - limit, 0), length)
        for stop in stops:
            request = self.index.requests[stop.patient, stop.visit]
            cost += MISMATCH * len(mismatches(self.index, request, stop.service, caregiver))
            cost -= KNOWN_VISIT * ((caregiver.id, stop.patient, stop.visit) in self.known)
        return max(STOP_KEPT * len(stops) - cost, 1)

    def _can_give(self, stop: Stop, duty: Duty, busy: list[Stop]) -> bool:
        request = self.index.requests.get((stop.patient, stop.visit))
        caregiver, day = duty.caregiver, visit_day(stop, duty.day)
        if request is None or not duty.covers(day):
            return False
        ahead = (day - duty.day) * DAY
        windows = [
            (opens / TICKS + ahead, closes / TICKS + ahead)
            for opens, closes in request.windows.get(stop.period, ())
        ]
        return (
            any(opens < duty.end and duty.start < closes for opens, closes in windows)
            and not self.index.hard
            & mismatches(self.index, request, stop.service, caregiver).keys()
            and not unwilling(self.instance, request, day, caregiver)
            and not (
                busy
                and min(s.start for s in busy) < stop.end
                and stop.start < max(s.end for s in busy)
            )
            and not any(
                pin.caregiver not in (None, caregiver.id) and pin.day in (None, day)
                for pin in request.visit.pins
                if len(request.seats) == 1
            )
        )
