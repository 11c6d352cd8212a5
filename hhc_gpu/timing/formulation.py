"""The costs and remaining rules of a schedule as a program. Variable n is the start of stop n."""

import math

from hhc_gpu.evaluation.resolved import DAY_TICKS, NEVER, limit
from hhc_gpu.evaluation.routes import Trip
from hhc_gpu.evaluation.working_time import by_caregiver, chargeable_service
from hhc_gpu.model.base import TICKS, ticks
from hhc_gpu.model.costs import HARD, Weight
from hhc_gpu.model.rules import contract_counts_span
from hhc_gpu.timing.pieces import Piece, cut, preferred_start
from hhc_gpu.timing.program import Program, Terms
from hhc_gpu.timing.schedule import Schedule, stay

Sum = tuple[Terms, int]  # Terms and a constant.


def formulate(schedule: Schedule, earliest: list[int] | None) -> Program:
    return _Formulation(schedule, earliest).program


def _negated(terms: Terms) -> Terms:
    return [(variable, -coefficient) for variable, coefficient in terms]


def _soft(weight: Weight) -> float:
    """The weight of a component whose hard form the schedule already holds."""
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
        self.most_late = program.peak(_soft(self.weights["highest_tardiness"]))
        self.most_wait = program.peak(_soft(self.weights["max_waiting_time"]))
        self.most_idle = program.peak(self.weights["max_idle_time"], self._idle_anyway())
        for number, own in enumerate(self.pieces):
            if own:
                self._add_stop(number, own)
        for start, able in schedule.open_pins:
            self._add_open_pin(start, able)
        for trips in by_caregiver(schedule.trips).values():
            self._add_contract(trips, [self._add_trip(trip) for trip in trips])

    def _latest(self, number: int) -> int:
        """A finite bound, which choices need: a day after all that speaks for a late start."""
        own, start = self.pieces[number], self.schedule.calls[number].start
        if not own:
            return 0
        latest = max(
            own[-1].low, start - start % self.schedule.step, *self.schedule.anchors(number)
        )
        return min(own[-1].high, latest + DAY_TICKS)

    def _add_stop(self, number: int, pieces: list[Piece]) -> None:
        program, call, weights = self.program, self.schedule.calls[number], self.weights
        start, choices = [(number, 1)], []
        if len(pieces) > 1:
            pieces = cut(pieces, [(0, self._latest(number))])
            given = min(pieces, key=lambda p: max(p.low - call.start, call.start - p.high))
            choices = [program.choice(piece is given) for piece in pieces[1:]]

        def past(values: list[int]) -> tuple[Terms, int]:
            """The row for: the start is at most the value of the chosen piece."""
            steps = zip(choices, values[1:], strict=True)
            return start + [(choice, values[0] - value) for choice, value in steps], values[0]

        if choices:  # At most one is taken. The row is scaled to be of a size with those in ticks.
            program.at_most([(choice, TICKS) for choice in choices], TICKS)
            program.at_most(*past([piece.high for piece in pieces]))
            terms, low = past([piece.low for piece in pieces])
            program.at_most(_negated(terms), -low)
        if any(piece.due < piece.high for piece in pieces):
            late = past([min(piece.due, piece.high) for piece in pieces])
            program.price_excess(*late, weights["total_tardiness"])
            program.cap(*late, self.most_late)
        if (wish := preferred_start(call)) is not None:
            weight = _soft(weights["outside_preferred_window"])
            program.price_excess([(number, -1)], -wish, weight)
            if any(piece.wished < piece.high for piece in pieces):
                program.price_excess(*past([min(p.wished, p.high) for p in pieces]), weight)
        if (old := self.schedule.old.get(number)) is not None:
            program.price_excess(start, old, _soft(weights["moved_time"]))
            program.price_excess([(number, -1)], -old, _soft(weights["moved_time"]))

    def _add_open_pin(self, start: int, able: list[int]) -> None:
        program, calls = self.program, self.schedule.calls
        given = min(able, key=lambda number: abs(calls[number].start - start))
        choices = [program.choice(number == given) for number in able]
        program.at_most([(choice, -TICKS) for choice in choices], -TICKS)
        for number, choice in zip(able, choices, strict=True):
            low, high = int(program.low[number]), max(self._latest(number), start)
            program.at_most([(number, -1), (choice, start - low)], -low)
            program.at_most([(number, 1), (choice, high - start)], high)

    def _idle_within_hours(self, trip: Trip) -> int:
        busy = trip.travel + sum(stay(call) for call in trip.calls)
        return trip.hours.end - trip.hours.start - busy

    def _idle_anyway(self) -> int:
        """The highest idle time if nobody returns late."""
        worked = {trip.hours: trip for trip in self.schedule.trips}
        idle = [
            self._idle_within_hours(worked[hours]) if hours in worked else hours.end - hours.start
            for hours in self.schedule.index.shifts.values()
            if hours.end < NEVER
        ]
        return max([0, *idle])

    def _add_trip(self, trip: Trip) -> Sum:
        """Returns the span."""
        program, hours, calls = self.program, trip.hours, trip.calls
        first, last = self.schedule.number[calls[0]], self.schedule.number[calls[-1]]
        waiting = _soft(self.weights["total_waiting_time"])
        unpaid: Terms = []
        unpaid_anyway = sum(call.rest for call in calls)
        for number, call in enumerate(calls, first):
            gap, least = [(number, 1)], hours.start + call.leg
            if number > first:
                gap, least = [*gap, (number - 1, -1)], stay(calls[number - first - 1]) + call.leg
            if call.via_home:
                unpaid, unpaid_anyway = unpaid + gap, unpaid_anyway - least
                program.shared.update((first, last, number - 1, number))
            elif call.waits:
                program.cap(gap, least, self.most_wait)
                for variable, sign in gap:
                    program.cost[variable] += sign * waiting

        homeward = stay(calls[-1]) + trip.last_leg
        span, constant = [(last, 1), *_negated(unpaid)], homeward - unpaid_anyway - hours.start
        if not self.schedule.instance.metadata.leave_at_shift_start:
            span, constant = [*span, (first, -1)], constant + hours.start + calls[0].leg
        back: Sum = [(last, 1)], homeward
        if hours.min_time:
            hard = self.weights["total_waiting_time"] == HARD
            span = [*span, (program.time(0, 0 if hard else math.inf, waiting), 1)]
            program.at_most(_negated(span), constant - hours.min_time)
            # Padding goes before the route as far as the shift's start lets it, and then after it.
            padded = program.time(hours.start, hours.last_return)
            program.at_most([(last, 1), (padded, -1)], -homeward)
            program.at_most([*unpaid, (padded, -1)], -hours.start - hours.min_time - unpaid_anyway)
            back = [(padded, 1)], 0
        if hours.end < NEVER:
            in_time = hours.end - back[1]
            program.price_excess(back[0], in_time, _soft(self.weights["total_extra_time"]))
            program.cap(back[0], in_time - self._idle_within_hours(trip), self.most_idle)
        if hours.max_time < NEVER:
            program.at_most(span, hours.max_time - constant)
        if hours.regular_time < NEVER:
            program.price_excess(
                span, hours.regular_time - constant, self.weights["daily_overtime"]
            )
        self._add_due_break(trip, (span, constant))
        return span, constant

    def _add_due_break(self, trip: Trip, span: Sum) -> None:
        rule, weight = self.schedule.instance.lunch_breaks, self.weights["missed_lunch_break"]
        if not (rule and weight and trip.hours.may_break) or any(c.is_break for c in trip.calls):
            return
        if rule.due_after is not None:
            terms, due = span[0], ticks(rule.due_after)
            if weight != HARD:
                longest = self._latest(self.schedule.number[trip.calls[-1]]) - trip.hours.start
                longest += stay(trip.calls[-1]) + trip.last_leg + trip.hours.min_time
                terms = [*terms, (self.program.choice(trip.span > due, weight * TICKS), -longest)]
            self.program.at_most(terms, due - span[1])

    def _add_contract(self, trips: list[Trip], spans: list[Sum]) -> None:
        if not contract_counts_span(self.schedule.instance):
            return
        program, caregiver = self.program, trips[0].hours.duty.caregiver
        terms, constant = [t for span in spans for t in span[0]], sum(span[1] for span in spans)
        weight = self.weights["weekly_overtime"] if caregiver.overtime_price else 0
        rows = len(program.bound)
        if caregiver.max_time is not None:
            program.at_most(terms, limit(caregiver.max_time) - constant)
        if caregiver.regular_time is not None:
            # The chargeable part is service, so it is within the overtime whatever the starts.
            free = ticks(caregiver.regular_time) + chargeable_service(caregiver, trips)
            price = weight if weight == HARD else weight * caregiver.overtime_price
            program.price_excess(terms, free - constant, price)
        if len(program.bound) > rows:
            program.shared.update(variable for variable, _ in terms)
