"""The costs and remaining rules of a schedule as a program. Variable n is the start of stop n."""

import math
from dataclasses import dataclass, field

from hhc_gpu.evaluation.breaks import misses_break, stretches
from hhc_gpu.evaluation.routes import EvaluatedRoute
from hhc_gpu.evaluation.times import DAY_TICKS, NEVER, limit
from hhc_gpu.evaluation.working_time import by_caregiver, chargeable_service
from hhc_gpu.model.base import TICKS, ticks
from hhc_gpu.model.costs import HARD, Weight
from hhc_gpu.model.rules import contract_counts_span, longest_stretch
from hhc_gpu.timing.pieces import Piece, cut, preferred_start
from hhc_gpu.timing.schedule import Schedule

Terms = list[tuple[int, int]]  # Variables with their coefficients.
Sum = tuple[Terms, int]  # Terms and a constant.


@dataclass
class Program:
    """Sparse and mixed-integer, in ticks: minimise `cost`, with each row's sum at most its `bound`.

    A variable is a time, or a yes/no choice whose value in the given plan is in `choices`. Once
    the choices and the `shared` times are whole, rounding all other times down keeps a solution
    valid and optimal, since their rows and costs hold only differences of two of them.
    """

    low: list[float] = field(default_factory=list)
    high: list[float] = field(default_factory=list)
    cost: list[float] = field(default_factory=list)
    choices: dict[int, bool] = field(default_factory=dict)
    shared: set[int] = field(default_factory=set)
    rows: list[int] = field(default_factory=list)
    terms: Terms = field(default_factory=list)
    bound: list[int] = field(default_factory=list)

    def time(self, low: float = 0, high: float = math.inf, cost: float = 0) -> int:
        self.low.append(low)
        self.high.append(high)
        self.cost.append(cost)
        return len(self.low) - 1

    def choice(self, given: bool, cost: float = 0) -> int:
        self.choices[len(self.low)] = given
        return self.time(0, 1, cost)

    def maximum(self, weight: Weight, least: int = 0) -> int | None:
        """A variable for the maximum of several sums, or None if that has no weight."""
        if not weight:
            return None
        variable = self.time(0, 0) if weight == HARD else self.time(least, cost=weight)
        self.shared.add(variable)
        return variable

    def at_most(self, terms: Terms, bound: int) -> None:
        self.rows += [len(self.bound)] * len(terms)
        self.terms += terms
        self.bound.append(bound)

    def price_excess(self, terms: Terms, bound: int, weight: Weight) -> None:
        """Charge for each tick by which the sum passes the bound."""
        if weight == HARD:
            self.at_most(terms, bound)
        elif weight:
            self.at_most([*terms, (self.time(cost=weight), -1)], bound)

    def raise_maximum(self, terms: Terms, bound: int, maximum: int | None) -> None:
        """Make the maximum at least the sum less the bound."""
        if maximum is not None:
            self.at_most([*terms, (maximum, -1)], bound)


def formulate(schedule: Schedule, earliest: list[int] | None) -> Program:
    return _Formulation(schedule, earliest).program


def _negated(terms: Terms) -> Terms:
    return [(variable, -coefficient) for variable, coefficient in terms]


def _soft(weight: Weight) -> float:
    """The weight of a component, or 0 if it is hard: the schedule's bounds then enforce it."""
    return 0 if weight == HARD else weight


class _Formulation:
    def __init__(self, schedule: Schedule, earliest: list[int] | None) -> None:
        self.schedule, self.weights = schedule, schedule.weights
        self.program = program = Program()
        self.pieces = [
            cut(own, [(earliest[number], NEVER)])
            if earliest and own[0].low < earliest[number]
            else own
            for number, own in enumerate(schedule.pieces)
        ]
        for own in self.pieces:
            # A stop without a valid start makes its part of the program infeasible.
            low, high = (own[0].low, own[-1].high) if own else (0, -schedule.step)
            program.time(low, high if high < NEVER else math.inf)
        for first, second, lag in schedule.edges:
            program.at_most([(first, 1), (second, -1)], -lag)
        self.max_lateness = program.maximum(_soft(self.weights["highest_tardiness"]))
        self.max_wait = program.maximum(_soft(self.weights["max_waiting_time"]))
        self.max_idle = program.maximum(self.weights["max_idle_time"], self._unavoidable_idle())
        for number, own in enumerate(self.pieces):
            if own:
                self._add_stop(number, own)
        for start, able in schedule.unassigned_pins:
            self._add_unassigned_pin(start, able)
        for series in schedule.steady_series:
            self._add_spread(series)
        for routes in by_caregiver(schedule.routes).values():
            self._add_contract(routes, [self._add_route(route) for route in routes])

    def _latest(self, number: int) -> int:
        """The finite bound that yes/no choices need: a day after the latest start that pays."""
        own, start = self.pieces[number], self.schedule.stops[number].start
        if not own:
            return 0
        latest = max(
            own[-1].low, start - start % self.schedule.step, *self.schedule.target_starts(number)
        )
        return min(own[-1].high, latest + DAY_TICKS)

    def _add_stop(self, number: int, pieces: list[Piece]) -> None:
        program, stop, weights = self.program, self.schedule.stops[number], self.weights
        start, choices = [(number, 1)], []
        if len(pieces) > 1:
            pieces = cut(pieces, [(0, self._latest(number))])
            given = min(pieces, key=lambda p: max(p.low - stop.start, stop.start - p.high))
            choices = [program.choice(piece is given) for piece in pieces[1:]]

        def up_to(values: list[int]) -> tuple[Terms, int]:
            """The row that holds the start to at most the chosen piece's value."""
            steps = zip(choices, values[1:], strict=True)
            return start + [(choice, values[0] - value) for choice, value in steps], values[0]

        if choices:  # At most one is taken. The row is scaled to be of a size with those in ticks.
            program.at_most([(choice, TICKS) for choice in choices], TICKS)
            program.at_most(*up_to([piece.high for piece in pieces]))
            terms, low = up_to([piece.low for piece in pieces])
            program.at_most(_negated(terms), -low)
        if any(piece.due < piece.high for piece in pieces):
            late = up_to([min(piece.due, piece.high) for piece in pieces])
            surcharge = stop.visit.importance.late if stop.visit else 0
            program.price_excess(*late, _soft(weights["total_tardiness"]) + surcharge)
            program.raise_maximum(*late, self.max_lateness)
        if (preferred := preferred_start(stop)) is not None:
            weight = _soft(weights["outside_preferred_window"])
            program.price_excess([(number, -1)], -preferred, weight)
            if any(piece.preferred_until < piece.high for piece in pieces):
                ends = [min(piece.preferred_until, piece.high) for piece in pieces]
                program.price_excess(*up_to(ends), weight)
        if (old := self.schedule.old_starts.get(number)) is not None:
            program.price_excess(start, old, _soft(weights["moved_time"]))
            program.price_excess([(number, -1)], -old, _soft(weights["moved_time"]))

    def _add_spread(self, series: list[int]) -> None:
        """The latest time of day less the earliest."""
        program, weight = self.program, self.weights["start_spread"]
        latest = program.time(cost=_soft(weight))
        earliest = latest if weight == HARD else program.time(cost=-weight)
        for number in series:
            midnight = self.schedule.stops[number].slot[0] * DAY_TICKS
            program.at_most([(number, 1), (latest, -1)], midnight)
            program.at_most([(earliest, 1), (number, -1)], -midnight)

    def _add_unassigned_pin(self, start: int, able: list[int]) -> None:
        program, stops = self.program, self.schedule.stops
        given = min(able, key=lambda number: abs(stops[number].start - start))
        choices = [program.choice(number == given) for number in able]
        program.at_most([(choice, -TICKS) for choice in choices], -TICKS)
        for number, choice in zip(able, choices, strict=True):
            low, high = int(program.low[number]), max(self._latest(number), start)
            program.at_most([(number, -1), (choice, start - low)], -low)
            program.at_most([(number, 1), (choice, high - start)], high)

    def _idle_within_hours(self, route: EvaluatedRoute) -> int:
        busy = route.travel - route.commute + sum(stop.on_site for stop in route.stops)
        return route.shift.end - route.shift.start - busy

    def _unavoidable_idle(self) -> int:
        """The highest idle time if nobody returns late."""
        worked = {route.shift: route for route in self.schedule.routes}
        idle = [
            self._idle_within_hours(worked[shift]) if shift in worked else shift.end - shift.start
            for shift in self.schedule.resolved.shifts.values()
            if shift.end < NEVER
        ]
        return max([0, *idle])

    def _add_route(self, route: EvaluatedRoute) -> Sum:
        """Returns the span."""
        program, shift, stops = self.program, route.shift, route.stops
        first, last = self.schedule.number[stops[0]], self.schedule.number[stops[-1]]
        waiting = _soft(self.weights["total_waiting_time"])
        unpaid: Terms = []
        unpaid_constant = sum(stop.rest for stop in stops)
        for number, stop in enumerate(stops, first):
            gap, least = [(number, 1)], shift.start + route.lead
            if number > first:
                gap, least = [*gap, (number - 1, -1)], stops[number - first - 1].on_site + stop.leg
            if stop.via_home:
                unpaid, unpaid_constant = unpaid + gap, unpaid_constant - least
                program.shared.update((first, last, number - 1, number))
            elif stop.waits:
                program.raise_maximum(gap, least, self.max_wait)
                for variable, sign in gap:
                    program.cost[variable] += sign * waiting

        homeward = route.tail
        span, constant = [(last, 1), *_negated(unpaid)], homeward - unpaid_constant - shift.start
        if not self.schedule.instance.metadata.leave_at_shift_start:
            span, constant = [*span, (first, -1)], constant + shift.start + route.lead
        back: Sum = [(last, 1)], homeward
        if shift.min_time:
            hard = self.weights["total_waiting_time"] == HARD
            padding = program.time(0, 0 if hard else math.inf, waiting)
            span = [*span, (padding, 1)]
            program.at_most(_negated(span), constant - shift.min_time)
            if shift.caregiver.guaranteed_time and self.weights["unused_guaranteed_time"]:
                self._pad_only_if_short(route, padding, (span, constant))
            # Paid waiting goes before the route, back to the shift's start, and then after it.
            returns = program.time(shift.start, shift.last_return)
            program.at_most([(last, 1), (returns, -1)], -homeward)
            program.at_most(
                [*unpaid, (returns, -1)], -shift.start - shift.min_time - unpaid_constant
            )
            back = [(returns, 1)], 0
        if shift.end < NEVER:
            in_time = shift.end - back[1]
            overrun = self.schedule.resolved.importances.overrun
            program.price_excess(
                back[0], in_time, _soft(self.weights["total_extra_time"]) + overrun
            )
            program.raise_maximum(back[0], in_time - self._idle_within_hours(route), self.max_idle)
        if shift.max_time < NEVER:
            program.at_most(span, shift.max_time - constant)
        if shift.regular_time < NEVER:
            program.price_excess(
                span, shift.regular_time - constant, self.weights["daily_overtime"]
            )
        self._add_due_break(route, (span, constant))
        return span, constant

    def _pad_only_if_short(self, route: EvaluatedRoute, padding: int, span: Sum) -> None:
        """Paid waiting fills a shift up to its least length, and never up to guaranteed hours."""
        program, least, (terms, constant) = self.program, route.shift.min_time, span
        short, longest = program.choice(route.span <= least), self._longest_span(route)
        program.at_most([(padding, 1), (short, -least)], 0)
        program.at_most([*terms, (short, longest)], least + longest - constant)

    def _longest_span(self, route: EvaluatedRoute) -> int:
        last_start = self._latest(self.schedule.number[route.stops[-1]])
        return last_start - route.shift.start + route.tail + route.shift.min_time

    def _add_due_break(self, route: EvaluatedRoute, span: Sum) -> None:
        rule, weight = self.schedule.instance.lunch_breaks, self.weights["missed_lunch_break"]
        if not (rule and weight and route.shift.may_break) or rule.due_after is None:
            return
        instance, number = self.schedule.instance, self.schedule.number
        if longest_stretch(instance) is None:
            lengths = [] if any(stop.is_break for stop in route.stops) else [span]
        elif weight == HARD:  # The schedule's edges hold it.
            return
        else:
            lengths = [
                ([(number[last], 1), *([(number[first], -1)] if first else [])], lead + tail)
                for first, lead, last, tail in stretches(instance, route)
            ]
        missed: Terms = []
        if lengths and weight != HARD:
            choice = self.program.choice(misses_break(instance, route), weight * TICKS)
            missed = [(choice, -self._longest_span(route))]
        for terms, constant in lengths:
            self.program.at_most([*terms, *missed], ticks(rule.due_after) - constant)

    def _add_contract(self, routes: list[EvaluatedRoute], spans: list[Sum]) -> None:
        if not contract_counts_span(self.schedule.instance):
            return
        program, caregiver = self.program, routes[0].shift.caregiver
        terms, constant = [t for span in spans for t in span[0]], sum(span[1] for span in spans)
        weight = self.weights["weekly_overtime"] if caregiver.overtime_price else 0
        rows = len(program.bound)
        if caregiver.max_time is not None:
            program.at_most(terms, limit(caregiver.max_time) - constant)
        if caregiver.regular_time is not None:
            # The chargeable part is service, so it is within the overtime whatever the starts.
            free = ticks(caregiver.regular_time) + chargeable_service(caregiver, routes)
            price = weight if weight == HARD else weight * caregiver.overtime_price
            program.price_excess(terms, free - constant, price)
        if caregiver.guaranteed_time:
            owed = ticks(caregiver.guaranteed_time) - constant
            program.price_excess(_negated(terms), -owed, self.weights["unused_guaranteed_time"])
        if len(program.bound) > rows:
            program.shared.update(variable for variable, _ in terms)
