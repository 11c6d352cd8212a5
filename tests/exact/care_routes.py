"""One shift's route in the exact model of real care: its order, hours and break."""

from collections import defaultdict
from itertools import pairwise, permutations

import care_reading as reading
from care_reading import DAY
from ortools.sat.python import cp_model

BREAK = "lunch_break"


class Variables:
    """What routes share with the whole model."""

    def __init__(self, data):
        self.data, self.model = data, cp_model.CpModel()
        self.terms = defaultdict(list)  # By cost component.
        self.start, self.served = {}, {}  # By occurrence.
        self.first = {}  # By pair of occurrences that may not overlap.

    def flag(self):
        return self.model.new_bool_var("")

    def minutes(self, signed=False):
        most = reading.end_of_time(self.data)
        return self.model.new_int_var(-most * signed, most, "")

    def add(self, constraint, *when):
        self.model.add(constraint).only_enforce_if(when)

    def largest(self, *values):
        found = self.minutes()
        self.model.add_max_equality(found, values)
        return found

    def only_if(self, value, *when):
        """The value if all the conditions hold, or else 0."""
        found = self.minutes(signed=True)
        self.add(found == value, *when)
        for condition in when:
            self.add(found == 0, ~condition)
        return found


class Route:
    def __init__(self, week, shift, occurrences):
        self.week, self.shift, self.data = week, shift, week.data
        self.key = (shift.caregiver["id"], shift.day, shift.number)
        self.used = week.flag()
        able = [one for one in occurrences if reading.may_serve(week.data, shift, one)]
        self.serves = {one: week.flag() for one in able}
        self.service = sum(one.duration * serves for one, serves in self.serves.items())
        self.add_break()
        self.add_order()
        self.add_hours()
        for barred_from, barred_until in reading.barred_starts(week.data, shift.caregiver):
            for one, serves in self.serves.items():
                before = week.flag()
                week.add(week.start[one] < barred_from, serves, before)
                week.add(week.start[one] >= barred_until, serves, ~before)

    def add_break(self):
        """It lies before or after one visit, and the caregiver is at that home for both."""
        week, starts = self.week, reading.break_starts(self.data, self.shift)
        self.is_owed_break = starts is not None
        self.break_length = self.data["lunch_breaks"]["min_duration"] if starts else 0
        self.break_start, self.has_break = week.minutes(), week.flag()
        self.break_before, self.break_after = {}, {}
        self.enters = {one: week.start[one] for one in self.serves}
        self.leaves = {one: week.start[one] + one.duration for one in self.serves}
        week.add(self.break_start == 0, ~self.has_break)
        for one, serves in self.serves.items() if starts else ():
            before = self.break_before[one] = week.flag()
            after = self.break_after[one] = week.flag()
            week.add(before + after <= serves)
            start, end = self.enters[one], self.leaves[one]
            enters = self.enters[one] = week.minutes()
            leaves = self.leaves[one] = week.minutes()
            week.add(self.break_start + self.break_length <= start, before)
            week.add(enters == self.break_start, before)
            week.add(enters == start, ~before)
            week.add(self.break_start >= end, after)
            week.add(leaves == self.break_start + self.break_length, after)
            week.add(leaves == end, ~after)
        week.add(self.has_break == sum([*self.break_before.values(), *self.break_after.values()]))
        if starts:
            week.add(self.break_start >= starts[0], self.has_break)
            week.add(self.break_start <= starts[1], self.has_break)

    def add_order(self):
        week, places = self.week, [None, *self.serves]
        self.arcs = {pair: week.flag() for pair in permutations(places, 2)}
        circuit = [(places.index(a), places.index(b), arc) for (a, b), arc in self.arcs.items()]
        skipped = [~self.used, *(~serves for serves in self.serves.values())]
        week.model.add_circuit(circuit + [(n, n, skip) for n, skip in enumerate(skipped)])
        for serves in self.serves.values():
            week.model.add_implication(serves, self.used)
        times = [week.minutes() for _ in range(4)]
        self.first_stop, self.first_start, self.last_end, self.last_stop_end = times
        for time in times:
            week.add(time == self.shift.start, ~self.used)
        self.way_out = self.way_home = self.between = 0
        for (a, b), arc in self.arcs.items():
            leg = reading.leg(self.data, self.shift.caregiver, a and a.patient, b and b.patient)
            if a is None:
                self.way_out += leg * arc
                week.add(self.first_stop == self.enters[b], arc)
                week.add(self.first_start == week.start[b], arc)
            elif b is None:
                self.way_home += leg * arc
                week.add(self.last_stop_end == self.leaves[a], arc)
                week.add(self.last_end == week.start[a] + a.duration, arc)
            else:
                self.between += leg * arc
                week.add(self.enters[b] >= self.leaves[a] + leg, arc)
        week.terms["travel_time"].append(self.way_out + self.between + self.way_home)

    def add_hours(self):
        week, shift, stated = self.week, self.shift, self.shift.stated
        paid = int(self.data["rules"].get("commute") != "own_time")
        begins = self.first_stop - paid * self.way_out
        self.paid_way_home = paid * self.way_home
        ends = self.work_ends = self.last_stop_end + self.paid_way_home
        least = stated.get("min_time", 0) * self.used
        self.span = week.largest(ends - begins, least)
        # Paid waiting before and after the work fills a shift that is too short.
        self.departure = begins - week.minutes()
        self.return_time = self.departure + self.span
        week.add(self.return_time >= ends)
        self.out_of_home = self.departure - (1 - paid) * self.way_out
        self.home_again = self.return_time + (1 - paid) * self.way_home
        week.add(self.departure >= shift.start)
        week.add(self.return_time <= shift.last_return)
        if not paid and "earliest_departure" in stated:
            week.add(self.out_of_home >= DAY * shift.day + stated["earliest_departure"], self.used)
        if "max_time" in stated:
            week.add(self.span <= stated["max_time"])
        if "regular_time" in stated:
            week.terms["daily_overtime"].append(week.largest(0, self.span - stated["regular_time"]))
        week.terms["total_extra_time"].append(week.largest(0, self.return_time - shift.end))
        week.terms["shifts_used"].append(self.used)
        busy = self.service + self.between + paid * (self.way_out + self.way_home)
        waiting = week.largest(self.span - busy - self.break_length * self.has_break)
        week.terms["total_waiting_time"].append(waiting)
        if self.is_owed_break:
            self.add_break_due(begins, ends)

    def add_break_due(self, begins, ends):
        week, most = self.week, self.data["lunch_breaks"].get("due_after")
        if most is None:
            week.terms["missed_lunch_break"].append(self.used - self.has_break)
            return
        longest = week.largest(
            week.only_if(ends - begins, ~self.has_break),
            week.only_if(self.break_start - begins, self.has_break),
            week.only_if(ends - self.break_start - self.break_length, self.has_break),
        )
        missed = week.flag()
        week.add(longest > most, missed)
        week.add(longest <= most, ~missed)
        week.terms["missed_lunch_break"].append(missed)
        for one in self.serves:
            for arc, side in (((None, one), self.break_before), ((one, None), self.break_after)):
                outside = week.largest(0, self.arcs[arc] + side[one] - 1)
                week.terms["total_waiting_time"].append(self.break_length * outside)

    def keep(self, stops):
        """Fixes the stops and their order. Returns where each occurrence started."""
        named = {(one.patient["id"], one.visit["id"], one.day): one for one in self.serves}
        day, starts = self.shift.day, {}
        order = [named.get((s["patient"], s.get("visit"), s.get("day") or day)) for s in stops]
        self.given_end = DAY * day + stops[-1]["end"] + self.paid_way_home if stops else 0
        self.week.add(self.used == bool(stops))
        self.week.add(self.has_break == (None in order))
        for n, (one, stop) in enumerate(zip(order, stops, strict=True)):
            if one:
                starts[one] = DAY * day + stop["start"]
            elif n + 1 < len(stops) and stops[n + 1]["patient"] == stop["patient"]:
                self.week.add(self.break_before[order[n + 1]] == 1)
            else:
                self.week.add(self.break_after[order[n - 1]] == 1)
        for pair in pairwise([None, *starts, None] if starts else []):
            self.week.add(self.arcs[pair] == 1)
        return starts

    def found(self, solver):
        """The route in the solver's plan, as JSON."""
        stops, midnight = [], DAY * self.shift.day

        def add_stop(one, service, start, minutes, **keys):
            start = solver.value(start) - midnight
            times = {"start": start, "end": start + minutes}
            stops.append({"patient": one.patient["id"], "service": service} | times | keys)

        for one, serves in self.serves.items():
            if solver.value(serves):
                day = None if one.day == self.shift.day else one.day
                keys = {"visit": one.visit["id"], "day": day}
                add_stop(one, "care", self.week.start[one], one.duration, **keys)
        for one, taken in [*self.break_before.items(), *self.break_after.items()]:
            if solver.value(taken):
                add_stop(one, BREAK, self.break_start, self.break_length)
        route = dict(zip(("caregiver_id", "day", "shift"), self.key, strict=True))
        if "min_time" in self.shift.stated:
            route["departure_time"] = solver.value(self.departure) - midnight
            route["return_time"] = solver.value(self.return_time) - midnight
        return route | {"stops": sorted(stops, key=lambda stop: stop["start"])}
