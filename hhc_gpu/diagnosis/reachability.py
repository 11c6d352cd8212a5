"""Who could give a service and when, whatever else the plan holds.

Everything here errs towards "possible", so that "impossible" is a proof.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hhc_gpu.evaluation.intervals import merged, overlap
from hhc_gpu.evaluation.matching import mismatches, night_left, pinned_start, unwilling
from hhc_gpu.evaluation.resolved import (
    DAY_TICKS,
    NEVER,
    Hours,
    Interval,
    Request,
    Seat,
    When,
    index_of,
    limit,
)
from hhc_gpu.model import Caregiver, Instance
from hhc_gpu.model.base import TICKS, ticks
from hhc_gpu.model.costs import COMPONENT_TABLE, forbidden
from hhc_gpu.model.rules import closing_margin, contract_counts_span
from hhc_gpu.model.travel import Travel


@dataclass(frozen=True)
class Option:
    """A shift that could fill a seat, and the starts that it could make."""

    hours: Hours
    starts: list[Interval]

    @property
    def caregiver(self) -> str:
        return self.hours.duty.caregiver.id


def links_hold(seats: list[Seat], starts: list[list[Interval]]) -> bool:
    """Whether each seat can take one of its starts and keep its lag."""
    reached: list[Interval] = []
    for seat, own in zip(seats, starts, strict=True):
        if seat.lag:
            own = overlap(own, merged([(a + seat.lag[0], b + seat.lag[1]) for a, b in reached]))
        if not own:
            return False
        reached = own
    return True


class Reach:
    """Answers for one instance."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.index = index = index_of(instance)
        self.hard = index.hard
        self._hard_windows = forbidden(instance.weights, "total_tardiness")
        self._places = np.array(sorted(set(index.travel.of_patient.values())), np.int64)
        stays = [seat.duration for r in index.requests.values() for seat in r.seats]
        if instance.lunch_breaks:
            stays.append(ticks(instance.lunch_breaks.min_duration))
        self._shortest_stay = min(stays, default=0)
        self._least: dict[tuple[Travel, int, int], int] = {}
        self._duty_lists: dict[tuple[str, int], list[tuple[Caregiver, list[Hours]]]] = {}

    def least_leg(self, hours: Hours, origin: int, destination: int) -> int:
        """No way between the two is quicker. A matrix may make a detour shorter than the leg."""
        direct, matrix = hours.leg(origin, destination), hours.travel.matrix
        if matrix is None or direct <= self._shortest_stay:
            return direct
        if (key := (hours.travel, origin, destination)) not in self._least:
            out, back = matrix[origin, self._places], matrix[self._places, destination]
            one_stop = int((out + back).min() * TICKS) + self._shortest_stay
            more_stops = int((out.min() + back.min()) * TICKS) + 2 * self._shortest_stay
            self._least[key] = min(direct, one_stop, more_stops)
        return self._least[key]

    def bar(self, request: Request, service: str, day: int, caregiver: Caregiver) -> str | None:
        """Why this caregiver may not give this service on this day, if there is a reason."""
        for name in mismatches(self.index, request, service, caregiver):
            if name in self.hard:
                return COMPONENT_TABLE[name].exclusion
        refused = unwilling(self.instance, request, day, caregiver)
        return refused and f"works no {refused.replace('_', '-')}"

    def shifts(self, request: Request, slot: When, seat: Seat) -> Iterator[Hours]:
        """The shifts of that day whose caregivers may fill the seat."""
        pinned = {pin for pin, _ in self._sole_pins(request, slot, seat) if pin}
        for caregiver, shifts in self._on_duty(seat.service, slot[0]):
            if pinned <= {caregiver.id} and not self.bar(request, seat.service, slot[0], caregiver):
                yield from shifts

    def _on_duty(self, service: str, day: int) -> list[tuple[Caregiver, list[Hours]]]:
        """The caregivers whom neither abilities nor shifts rule out, whoever the patient is."""
        if (service, day) not in self._duty_lists:
            self._duty_lists[service, day] = [
                (caregiver, shifts)
                for caregiver in self.instance.caregivers
                if service in self.index.abilities[caregiver.id] or "qualification" not in self.hard
                if (shifts := self.index.shifts_on(caregiver.id, day))
            ]
        return self._duty_lists[service, day]

    def options(self, request: Request, slot: When, seat: Seat) -> Iterator[Option]:
        allowed = self.starts(request, slot, seat)
        for _, start in self._sole_pins(request, slot, seat):
            allowed = allowed if start is None else overlap(allowed, [(start, start)])
        for hours in self.shifts(request, slot, seat) if allowed else ():
            if starts := self.within(hours, request, seat, allowed):
                yield Option(hours, starts)

    def starts(self, request: Request, slot: When, seat: Seat) -> list[Interval]:
        """The starts that the windows and `now` allow."""
        instance, windows = self.instance, request.windows_in(slot)
        lead = closing_margin(instance, seat.duration)
        allowed = [(opens, NEVER) for opens, _ in windows[:1]]
        if windows and self._hard_windows:
            handovers = [opens - 1 for opens, _ in windows[1:]] + [NEVER]
            ends = zip(windows, handovers, strict=True)
            allowed = overlap(allowed, [(a, min(b - lead, last)) for (a, b), last in ends])
        if "outside_preferred_window" in self.hard and (preferred := request.preferred_in(slot)):
            allowed = overlap(allowed, [(preferred[0], preferred[1] - lead)])
        if instance.baseline and instance.baseline.now is not None:
            fixed = [pinned_start(pin, slot) for pin in request.pins_in(slot)]
            begun = [(start, start) for start in fixed if start is not None]
            allowed = overlap(allowed, merged([*begun, (ticks(instance.baseline.now), NEVER)]))
        return allowed

    def within(
        self, hours: Hours, request: Request, seat: Seat, allowed: list[Interval]
    ) -> list[Interval]:
        """Those of the allowed starts that this shift could make."""
        if not allowed or allowed[-1][1] < hours.start or allowed[0][0] > hours.last_return:
            return []
        rules, caregiver = self.instance.rules, hours.duty.caregiver
        out = self.least_leg(hours, hours.origin, request.place)
        back = self.least_leg(hours, request.place, hours.destination)
        span = out + seat.duration + back
        contract = span if contract_counts_span(self.instance) else seat.duration
        longest = min(limit(rules.max_daily_service), DAY_TICKS - ticks(rules.daily_rest or -1e9))
        if span > hours.max_time or contract > limit(caregiver.max_time) or seat.duration > longest:
            return []
        last = hours.last_return - back - request.rest - seat.duration
        starts = overlap(allowed, [(hours.start + out, last)])
        if not caregiver.works_nights:
            starts = [(a + night_left(rules, a), b) for a, b in starts]
        return [(a, b) for a, b in starts if a <= b]

    def _sole_pins(
        self, request: Request, slot: When, seat: Seat
    ) -> Iterator[tuple[str | None, int | None]]:
        """The caregiver and start of each pin that only this seat can meet."""
        for pin in request.pins_in(slot):
            able = [s for s in request.seats if pin.service in (None, s.service)]
            if able == [seat]:
                yield pin.caregiver, pinned_start(pin, slot)
