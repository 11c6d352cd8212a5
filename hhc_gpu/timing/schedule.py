"""A plan's routes as start times that bind each other. Stops are numbered; times are ticks."""

from collections.abc import Iterator
from itertools import pairwise

from hhc_gpu.evaluation.baseline import old_starts, previous_stops
from hhc_gpu.evaluation.matching import could_match, occurrences, pinned_start, seated
from hhc_gpu.evaluation.resolved import DAY_TICKS, NEVER, index_of
from hhc_gpu.evaluation.routes import Call, Trip, follow, stays_for_break
from hhc_gpu.evaluation.working_time import by_caregiver, rest_chances, sleeps_in
from hhc_gpu.model import Instance, Plan, Route
from hhc_gpu.model.base import TICKS, ticks
from hhc_gpu.model.costs import HARD, forbidden
from hhc_gpu.timing.pieces import Piece, break_pieces, cut, preferred_start, service_pieces

Edge = tuple[int, int, int]  # The second stop starts at least this long after the first.


def stay(call: Call) -> int:
    return call.end - call.start + call.rest


class Schedule:
    """The hard rules that bind one or two starts. Where caregivers go home or rest is kept.

    `step` is a minute where all data are whole, and else a tick. `open_pins` are starts that any
    one of several stops must take.
    """

    def __init__(self, instance: Instance, plan: Plan) -> None:
        self.instance, self.plan, self.weights = instance, plan, instance.weights
        self.index = index_of(instance)
        self.trips = follow(instance, plan)
        self.calls = [call for trip in self.trips for call in trip.calls]
        self.number = {call: number for number, call in enumerate(self.calls)}
        self.served = occurrences(self.trips)
        self.old: dict[int, int] = {}
        if instance.baseline and self.weights["moved_time"]:
            for request, before in previous_stops(self.index, instance.baseline).items():
                pairs = old_starts(before, self.served.get(request, {}))
                self.old.update((self.number[call], start) for call, start in pairs)
        self.step = TICKS if all(t % TICKS == 0 for t in self._data()) else 1
        self.pieces: list[list[Piece]] = []
        self.edges: list[Edge] = []
        self.open_pins: list[tuple[int, list[int]]] = []
        for trip in self.trips:
            self._add_route(trip)
        self._add_links_and_pins()
        if instance.rules.daily_rest is not None:
            for trips in by_caregiver(self.trips).values():
                self._add_rests(trips, ticks(instance.rules.daily_rest))
        if self.weights["moved_time"] == HARD:
            for number, start in self.old.items():
                self._confine(number, start, start)

    def anchors(self, number: int) -> list[int]:
        """The starts before which a stop costs more, the earlier it is."""
        wish = self.weights["outside_preferred_window"] and preferred_start(self.calls[number])
        return [start for start in (self.old.get(number), wish) if start]

    def plan_with(self, starts: list[int]) -> Plan:
        """The plan with these starts, and with short shifts padded at the least cost."""
        routes = {id(trip.route): self._route_with(trip, starts) for trip in self.trips}
        return Plan(routes=tuple(routes.get(id(route), route) for route in self.plan.routes))

    def _route_with(self, trip: Trip, starts: list[int]) -> Route:
        hours, calls, first = trip.hours, trip.calls, self.number[trip.calls[0]]
        own, midnight = starts[first : first + len(calls)], trip.route.day * DAY_TICKS
        stops = tuple(
            call.stop
            if start == call.start
            else call.stop.model_copy(
                update={
                    "start": (start - midnight) / TICKS,
                    "end": (start + call.end - call.start - midnight) / TICKS,
                }
            )
            for call, start in zip(calls, own, strict=True)
        )
        times: dict[str, float | None] = {"departure_time": None, "return_time": None}
        if hours.min_time:
            on_the_dot = self.instance.metadata.leave_at_shift_start
            leaves = hours.start if on_the_dot else own[0] - calls[0].leg
            back = own[-1] + stay(calls[-1]) + trip.last_leg
            short = hours.min_time - (back - leaves) + sum(call.rest for call in calls)
            for position, call in enumerate(calls):
                if call.via_home:
                    short += (
                        own[position] - own[position - 1] - stay(calls[position - 1]) - call.leg
                    )
            earlier = min(short - max(hours.end - back, 0), short, leaves - hours.start)
            if earlier > 0:
                times["departure_time"] = (leaves - earlier - midnight) / TICKS
            if (later := short - max(earlier, 0)) > 0:
                times["return_time"] = (back + later - midnight) / TICKS
        return trip.route.model_copy(update={"stops": stops, **times})

    def _add_route(self, trip: Trip) -> None:
        instance, calls, first = self.instance, trip.calls, len(self.pieces)
        never_waits = forbidden(self.weights, "total_waiting_time")
        for call in calls:
            pieces = (
                break_pieces(instance, trip, call)
                if call.is_break
                else service_pieces(instance, self.weights, trip, call, self.step)
            )
            self.pieces.append([piece for piece in pieces if piece.low <= piece.high])
        arrival = trip.hours.start + calls[0].leg
        self._confine(first, arrival, arrival if never_waits and calls[0].waits else NEVER)
        if (last := trip.hours.last_return) < NEVER:
            self._confine(first + len(calls) - 1, 0, last - trip.last_leg - stay(calls[-1]))
        long_gap = instance.rules.go_home_after
        for position, (before, call) in enumerate(pairwise(calls), 1):
            least, most = call.leg, call.leg if never_waits and call.waits else NEVER
            if long_gap is not None and call.via_home:
                least = max(least, ticks(long_gap) + self.step)
            elif long_gap is not None and not stays_for_break(calls, position):
                most = min(most, ticks(long_gap))
            self._keep_apart(before, call, stay(before) + least, stay(before) + most)

    def _add_links_and_pins(self) -> None:
        for request, given in self.served.items():
            for slot, calls in given.items():
                in_seats = seated(request, calls) if len(calls) > 1 else None
                for seat, pair in zip(request.seats[1:], pairwise(in_seats or ()), strict=False):
                    if seat.lag:
                        self._keep_apart(*pair, *seat.lag)
                together = all(seat.lag == (0, 0) for seat in request.seats[1:])
                for pin in request.pins_in(slot):
                    start = pinned_start(pin, slot)
                    able = [self.number[call] for call in calls if could_match(pin, call)]
                    if start is None or not able:
                        continue
                    if together or len(able) == 1:
                        self._confine(able[0], start, start)
                    else:
                        self.open_pins.append((start, able))

    def _add_rests(self, trips: list[Trip], rest: int) -> None:
        services = rest_chances(trips)
        if not services:
            return
        first = services[0][0]
        for (before, _), (call, drives) in pairwise([*services, (None, None)]):
            if before is None:
                continue
            if call is not None and not sleeps_in(before):
                if drives is None or call.start - before.end - drives < rest:
                    continue
                self._keep_apart(before, call, before.end - before.start + drives + rest, NEVER)
            if before is not first:
                self._keep_apart(first, before, 0, DAY_TICKS - rest - before.end + before.start)
            first = call or first

    def _keep_apart(self, first: Call, second: Call, least: int, most: int) -> None:
        self.edges.append((self.number[first], self.number[second], least))
        if most < NEVER:
            self.edges.append((self.number[second], self.number[first], -most))

    def _confine(self, number: int, low: int, high: int) -> None:
        self.pieces[number] = cut(self.pieces[number], [(low, high)])

    def _data(self) -> Iterator[int]:
        """Every time that a start may depend on."""
        instance, rules = self.instance, self.instance.rules
        minutes = [rules.go_home_after, rules.daily_rest, rules.night_start, rules.night_end]
        if rule := instance.lunch_breaks:
            minutes += [rule.start, rule.end, rule.due_after]
        if baseline := instance.baseline:
            minutes += [baseline.now, *(taken.start for taken in baseline.breaks)]
        for call in self.calls:
            yield from (call.leg, call.end - call.start, call.rest)
        for trip in self.trips:
            hours, caregiver = trip.hours, trip.hours.duty.caregiver
            yield from (trip.last_leg, hours.start, hours.end, hours.latest)
            yield from (hours.min_time, hours.regular_time, hours.max_time)
            minutes += [caregiver.regular_time, caregiver.max_time]
        for request in self.served:
            yield from (t for found in request.windows.values() for w in found for t in w)
            yield from (t for seat in request.seats for t in seat.lag or ())
            minutes += [pin.start for pin in request.visit.pins]
            if wish := request.visit.preferred_window:
                minutes += [wish.start, wish.end]
        if rules.daily_rest is not None:
            for trips in by_caregiver(self.trips).values():
                yield from (drives or 0 for _, drives in rest_chances(trips))
        yield from self.old.values()
        yield from (ticks(time) for time in minutes if time)
