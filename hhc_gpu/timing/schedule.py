"""A plan's routes as start times that bind each other. Stops are numbered; times are ticks."""

from collections.abc import Iterator
from itertools import pairwise

from hhc_gpu.evaluation import gaps
from hhc_gpu.evaluation.baseline import old_starts, previous_stops
from hhc_gpu.evaluation.breaks import stretches
from hhc_gpu.evaluation.occurrences import could_match, occurrences, pinned_start, stops_by_task
from hhc_gpu.evaluation.resolved import ResolvedVisit, resolve
from hhc_gpu.evaluation.routes import (
    EvaluatedRoute,
    EvaluatedStop,
    evaluate_routes,
    stays_for_break,
)
from hhc_gpu.evaluation.times import DAY_TICKS, NEVER
from hhc_gpu.evaluation.working_time import by_caregiver, pauses, resumption, work_stretches
from hhc_gpu.model import Instance, Plan, Route
from hhc_gpu.model.base import TICKS, edited, ticks
from hhc_gpu.model.costs import HARD, forbidden
from hhc_gpu.model.rules import longest_stretch
from hhc_gpu.timing.pieces import Piece, break_pieces, cut, preferred_start, service_pieces

Edge = tuple[int, int, int]  # The second stop starts at least this long after the first.
MOVES = ("moved_time", "moved_services")


class Schedule:
    """Bounds on each start (`pieces`) and on the time between two starts (`edges`).

    They hold the hard rules, and keep the plan's choice of where caregivers go home and rest.
    `step` is a minute where all data are whole, and else a tick. `unassigned_pins` are starts that
    any one of several stops must take.
    """

    def __init__(self, instance: Instance, plan: Plan) -> None:
        self.instance, self.plan, self.weights = instance, plan, instance.weights
        self.resolved = resolve(instance)
        self.routes = evaluate_routes(instance, plan)
        self.stops = [stop for route in self.routes for stop in route.stops]
        self.number = {stop: number for number, stop in enumerate(self.stops)}
        self.served = occurrences(self.routes)
        self.old_starts: dict[int, int] = {}
        if instance.baseline and any(self.weights[name] for name in MOVES):
            for visit, before in previous_stops(self.resolved, instance.baseline).items():
                pairs = old_starts(before, self.served.get(visit, {}))
                self.old_starts.update((self.number[stop], start) for stop, start in pairs)
        self.steady_series = [
            [self.number[stop] for stop in series]
            for visit, given in (self.served.items() if self.weights["start_spread"] else ())
            for series in gaps.steady_series(visit, given)
        ]
        self.step = TICKS if all(t % TICKS == 0 for t in self._data()) else 1
        self.pieces: list[list[Piece]] = []
        self.edges: list[Edge] = []
        self.unassigned_pins: list[tuple[int, list[int]]] = []
        for route in self.routes:
            self._add_route(route)
        self._add_links_and_pins()
        for patient in instance.patients:
            self._add_gaps(self.resolved.visits_of[patient.id])
        for routes in by_caregiver(self.routes).values():
            self._add_between_routes(routes)
        fixed = HARD in (self.weights[name] for name in MOVES)
        for number, start in self.old_starts.items():
            if fixed or (self.weights["moved_services"] and self.stops[number].start == start):
                self._confine(number, start, start)

    def target_starts(self, number: int) -> list[int]:
        """The old and the preferred start: a stop that starts sooner has a cost."""
        preferred = self.weights["outside_preferred_window"] and preferred_start(self.stops[number])
        return [start for start in (self.old_starts.get(number), preferred) if start]

    def plan_with(self, starts: list[int]) -> Plan:
        """The plan with these starts, and with the cheapest paid waiting to fill short shifts."""
        routes = {id(route.stated): self._route_with(route, starts) for route in self.routes}
        return Plan(routes=tuple(routes.get(id(stated), stated) for stated in self.plan.routes))

    def _route_with(self, route: EvaluatedRoute, starts: list[int]) -> Route:
        shift, stops, first = route.shift, route.stops, self.number[route.stops[0]]
        own, midnight = starts[first : first + len(stops)], route.day * DAY_TICKS
        moved = tuple(
            stop.stated
            if start == stop.start
            else edited(
                stop.stated,
                start=(start - midnight) / TICKS,
                end=(start + stop.end - stop.start - midnight) / TICKS,
            )
            for stop, start in zip(stops, own, strict=True)
        )
        times: dict[str, float | None] = {"departure_time": None, "return_time": None}
        if shift.min_time:
            leaves_at_start = self.instance.metadata.leave_at_shift_start
            leaves = shift.start if leaves_at_start else own[0] - route.lead
            back = own[-1] + route.tail
            short = shift.min_time - (back - leaves) + sum(stop.rest for stop in stops)
            for n, stop in enumerate(stops):
                if stop.via_home:
                    short += own[n] - own[n - 1] - stops[n - 1].on_site - stop.leg
            earlier = min(short - max(shift.end - back, 0), short, leaves - shift.start)
            if earlier > 0:
                times["departure_time"] = (leaves - earlier - midnight) / TICKS
            if (later := short - max(earlier, 0)) > 0:
                times["return_time"] = (back + later - midnight) / TICKS
        return route.stated.model_copy(update={"stops": moved, **times})

    def _add_route(self, route: EvaluatedRoute) -> None:
        instance, stops, first = self.instance, route.stops, len(self.pieces)
        never_waits = forbidden(self.weights, "total_waiting_time")
        for stop in stops:
            pieces = (
                break_pieces(instance, route, stop)
                if stop.is_break
                else service_pieces(instance, self.weights, route, stop, self.step)
            )
            self.pieces.append([piece for piece in pieces if piece.low <= piece.high])
        arrival = route.shift.start + route.lead
        self._confine(first, route.shift.earliest_departure + stops[0].leg, NEVER)
        self._confine(first, arrival, arrival if never_waits and stops[0].waits else NEVER)
        if (last := route.shift.last_return) < NEVER:
            self._confine(first + len(stops) - 1, 0, last - route.tail)
        long_gap = instance.rules.go_home_after
        for position, (before, stop) in enumerate(pairwise(stops), 1):
            least, most = stop.leg, stop.leg if never_waits and stop.waits else NEVER
            if long_gap is not None and stop.via_home:
                least = max(least, ticks(long_gap) + self.step)
            elif long_gap is not None and not stays_for_break(stops, position):
                most = min(most, ticks(long_gap))
            self._keep_apart(before, stop, before.on_site + least, before.on_site + most)
        longest = longest_stretch(instance) if route.shift.may_break else None
        if longest is not None and self.weights["missed_lunch_break"] == HARD:
            self._add_stretches(route, ticks(longest))

    def _add_links_and_pins(self) -> None:
        for visit, given in self.served.items():
            for slot, stops in given.items():
                by_task = stops_by_task(visit, stops) if len(stops) > 1 else None
                for task, pair in zip(visit.tasks[1:], pairwise(by_task or ()), strict=False):
                    if task.lag:
                        self._keep_apart(*pair, *task.lag)
                together = all(task.lag == (0, 0) for task in visit.tasks[1:])
                for pin in visit.pins_in(slot):
                    start = pinned_start(pin, slot)
                    able = [self.number[stop] for stop in stops if could_match(pin, stop)]
                    if start is None or not able:
                        continue
                    if together or len(able) == 1:
                        self._confine(able[0], start, start)
                    else:
                        self.unassigned_pins.append((start, able))

    def _add_gaps(self, visits: list[ResolvedVisit]) -> None:
        instance = self.instance
        for gap in gaps.patient_gaps(instance, visits, self.served):
            self._keep_apart(gap.first, gap.second, gap.least, gap.most)
        earliest = gaps.earliest_after_history(instance, visits[0].patient)
        for visit in visits if instance.history else ():
            for slot, stops in self.served.get(visit, {}).items():
                first, last = gaps.starts_after_history(instance, visit, slot)
                for stop in gaps.leading_stops(visit, stops):
                    if not gaps.have_begun(instance, stop.start):
                        self._confine(self.number[stop], max(first, earliest), last)

    def _add_between_routes(self, routes: list[EvaluatedRoute]) -> None:
        for before, route in pairwise(routes):
            if not route.shift.commute_is_paid:
                last, first = before.stops[-1], route.stops[0]
                self._keep_apart(last, first, last.on_site + before.last_leg + first.leg, NEVER)
        found = pauses(self.instance, routes)
        if found and self.instance.history:
            first, earlier = found[0].stop, resumption(self.instance, routes[0].caregiver)
            rested = first.start >= earlier.rested
            self._confine(self.number[first], earlier.rested if rested else earlier.earliest, NEVER)
        if self.instance.rules.daily_rest is None:
            return
        for pause in found:
            if pause.before and pause.needed and pause.is_rest:
                least = pause.before.end - pause.before.start + pause.needed
                self._keep_apart(pause.before, pause.stop, least, NEVER)
        longest = DAY_TICKS - ticks(self.instance.rules.daily_rest)
        for began, last in work_stretches(self.instance, routes):
            most = longest - last.end + last.start
            if isinstance(began, int):
                self._confine(self.number[last], 0, began + most)
            elif began is not last:
                self._keep_apart(began, last, 0, most)

    def _add_stretches(self, route: EvaluatedRoute, longest: int) -> None:
        """Keep the route's break due, and the times at home that stand in for one."""
        rule = self.instance.lunch_breaks
        pause = ticks(rule.min_duration) if rule else 0
        for before, stop in pairwise(route.stops):
            if stop.via_home and stop.at_home >= pause:
                self._keep_apart(before, stop, before.on_site + stop.leg + pause, NEVER)
        for first, lead, last, tail in stretches(self.instance, route):
            most = longest - lead - tail
            if first is None:
                self._confine(self.number[last], 0, most)
            elif first is not last:
                self._keep_apart(first, last, 0, most)

    def _keep_apart(
        self, first: EvaluatedStop, second: EvaluatedStop, least: int, most: int
    ) -> None:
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
            minutes += [rule.start, rule.end, rule.due_after, rule.min_duration]
        if history := instance.history:
            minutes += [t for work in history.work for t in (work.last_end, work.stretch_start)]
            minutes += [t for visit in history.visits for t in (visit.start, visit.end)]
        if baseline := instance.baseline:
            minutes += [baseline.now, *(taken.start for taken in baseline.breaks)]
        for stop in self.stops:
            yield from (stop.leg, stop.end - stop.start, stop.rest)
        for route in self.routes:
            shift, caregiver = route.shift, route.shift.caregiver
            yield from (route.last_leg, shift.start, shift.end, shift.next_start)
            yield from (shift.away_from, shift.earliest_departure)
            yield from (shift.min_time, shift.regular_time, shift.max_time)
            minutes += [caregiver.regular_time, caregiver.max_time, caregiver.guaranteed_time]
        for visit in self.served:
            yield from (t for found in visit.windows.values() for w in found for t in w)
            yield from (t for task in visit.tasks for t in task.lag or ())
            minutes += [pin.start for pin in visit.pins]
            minutes += [visit.patient.time_between_visits]
            minutes += [absence.start for absence in visit.patient.absences]
            yield from gaps.after_lag(visit)
            if preferred := visit.stated.preferred_window:
                minutes += [preferred.start, preferred.end]
        if rules.daily_rest is not None:
            for routes in by_caregiver(self.routes).values():
                yield from (pause.needed for pause in pauses(instance, routes))
        yield from self.old_starts.values()
        yield from (ticks(time) for time in minutes if time)
