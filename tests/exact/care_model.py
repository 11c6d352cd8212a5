"""The rules of real care as a CP-SAT model, written from docs/rules.md and not from the package.

It covers visits of one service and one window, by one caregiver or a team, in listed shifts.
"""

from collections import defaultdict
from itertools import combinations, permutations
from typing import NamedTuple

import care_reading as reading
from care_reading import DAY
from care_routes import Route, Variables
from ortools.sat.python import cp_model

SCALE = 10  # Weights have one decimal.
HARD = "HARD"


class Optimum(NamedTuple):
    plan: dict
    objective: float
    missing: int  # Mandatory occurrences that are left out.


class CareModel(Variables):
    def __init__(self, data):
        super().__init__(data)
        self.weights = {"missed_lunch_break": HARD} | data["metadata"]["cost_components"]
        self.occurrences, self.missing, self.left_out, self.late = [], [], [], {}
        self.routes, self.given_starts = [], {}
        for patient in data["patients"]:
            self.add_patient(patient)
        for caregiver in data["caregivers"]:
            self.add_caregiver(caregiver)
        for one in self.occurrences:
            givers = [route.serves[one] for route in self.routes if one in route.serves]
            self.add(sum(givers) == one.team * self.served[one])
        for patient in data["patients"]:
            self.add_continuity(patient)
        for name, weight in self.weights.items():
            if weight == HARD:
                self.add(sum(self.terms[name]) == 0)

    def add_patient(self, patient):
        taken, own = self.flag() if patient.get("optional") else 1, []
        for visit in patient["visits"]:
            due = reading.due_occurrences(self.data, patient, visit)
            for one in due:
                self.add_occurrence(one)
            times = min(visit.get("frequency", len(due)), len(due))
            lacking = times * taken - sum(self.served[one] for one in due)
            self.add(lacking == 0 if patient.get("optional") else lacking >= 0)
            if due and visit.get("optional"):
                self.terms["unscheduled_visits"].append(lacking)
                self.left_out.append((due[0], lacking))
            elif due and not patient.get("optional"):
                self.missing.append((due[0], lacking))
            self.add_spread(due)
            own += due
        if own:
            self.terms["optional_patients"].append(1 - self.largest(*map(self.served.get, own)))
        if own and patient.get("optional"):
            self.left_out.append((min(own, key=lambda one: one.priority), 1 - taken))
        self.add_gaps(patient, own)

    def add_occurrence(self, one):
        away = [leaves for leaves, _ in reading.absences(one.patient) if leaves > one.opens]
        last = min([*away, reading.end_of_time(self.data)]) - one.duration
        if one.visit.get("time_critical"):
            last = min(last, one.latest)
        start = self.start[one] = self.model.new_int_var(one.opens, last, "")
        self.served[one] = self.flag()
        self.add(start == one.opens, ~self.served[one])
        self.late[one] = self.largest(0, start - one.latest)
        self.terms["total_tardiness"].append(one.team * self.late[one])
        self.occurrences.append(one)

    def add_spread(self, due):
        spreads = [
            self.only_if(
                (self.start[a] - DAY * a.day) - (self.start[b] - DAY * b.day),
                self.served[a],
                self.served[b],
            )
            for a, b in permutations(due, 2)
        ]
        self.terms["start_spread"].append(self.largest(0, *spreads))

    def add_gaps(self, patient, own):
        for a, b in combinations(own, 2):
            if (gap := reading.least_gap(self.data, a, b)) is not None:
                both, first = (self.served[a], self.served[b]), self.flag()
                self.first[a, b] = first
                self.add(self.start[b] >= self.start[a] + a.duration + gap, first, *both)
                self.add(self.start[a] >= self.start[b] + b.duration + gap, ~first, *both)
        earlier = [v for v in self.history("visits") if v["patient"] == patient["id"]]
        for one in own:
            start, served = self.start[one], self.served[one]
            gap = patient.get("time_between_visits")
            if gap is not None or not self.data["rules"].get("visits_may_overlap"):
                for visit in earlier:
                    self.add(start >= DAY * visit["day"] + visit["end"] + (gap or 0), served)
            if after := one.visit.get("after"):
                named = (after["visit"], reading.day_of_named_visit(self.data, one))
                for other in own:
                    if (other.visit["id"], other.day) == named:
                        self.add_after(one, self.start[other], self.served[other])
                for visit in earlier:
                    if (visit["visit"], visit["day"]) == named:
                        self.add_after(one, DAY * visit["day"] + visit["start"])

    def add_after(self, one, named_start, *when):
        after, gap = one.visit["after"], self.start[one] - named_start
        self.add(gap >= after["min"], self.served[one], *when)
        if "max" in after:
            self.add(gap <= after["max"], self.served[one], *when)

    def history(self, key):
        return self.data.get("history", {}).get(key, ())

    def add_caregiver(self, caregiver):
        rules, shifts = self.data["rules"], reading.shifts(self.data, caregiver)
        routes = [Route(self, shift, self.occurrences) for shift in shifts]
        self.routes += routes
        for a, b in combinations(routes, 2):
            self.add(a.home_again <= b.out_of_home, a.used, b.used)
            for one in a.serves.keys() & b.serves.keys():
                self.model.add_at_most_one(a.serves[one], b.serves[one])
        by_service = rules.get("contract_counts") == "service"
        worked = sum(route.service if by_service else route.span for route in routes)
        if "max_time" in caregiver:
            self.add(worked <= caregiver["max_time"])
        if "regular_time" in caregiver:
            overtime = self.largest(0, worked - caregiver["regular_time"])
            self.terms["weekly_overtime"].append(overtime)
        unused = self.largest(0, caregiver.get("guaranteed_time", 0) - worked)
        self.terms["unused_guaranteed_time"].append(unused)
        before = next((w for w in self.history("work") if w["caregiver"] == caregiver["id"]), {})
        if "daily_rest" in rules:
            self.add_daily_rest(routes, rules["daily_rest"], before.get("last_end"))
        if most := rules.get("max_consecutive_days"):
            self.add_days_in_a_row(routes, most, before.get("days_in_a_row", 0))

    def add_daily_rest(self, routes, rest, last_end):
        rested = {}
        for (m, a), (n, b) in combinations(enumerate(routes), 2):
            if a.shift.day < b.shift.day:
                self.add(b.first_start - a.last_end >= rest, a.used, b.used)
                continue
            rested[m, n] = self.flag()
            self.add(b.out_of_home - a.home_again >= rest, rested[m, n])
            idle = [~between.used for between in routes[m + 1 : n]]
            self.model.add_bool_and(a.used, b.used, *idle).only_enforce_if(rested[m, n])
        for m, a in enumerate(routes):
            if last_end is not None:
                self.add(a.first_start >= last_end + rest, a.used)
            for n, b in enumerate(routes):
                if m <= n and a.shift.day == b.shift.day:
                    no_rest = [~flag for (x, y), flag in rested.items() if m <= x and y <= n]
                    self.add(b.last_end - a.first_start <= DAY - rest, a.used, b.used, *no_rest)

    def add_days_in_a_row(self, routes, most, before):
        days = [1] * min(before, most) + [
            self.largest(0, *(x for r in routes for one, x in r.serves.items() if one.day == day))
            for day in range(self.data["days"])
        ]
        for first in range(len(days) - most):
            self.add(sum(days[first : first + most + 1]) <= most)

    def add_continuity(self, patient):
        visits = defaultdict(list)
        for route in self.routes:
            own = [x for one, x in route.serves.items() if one.patient is patient]
            visits[route.shift.caregiver["id"]] += own
        faces = sum(self.largest(0, *own) for own in visits.values())
        self.terms["continuity"].append(self.largest(0, faces - 1))

    def aims(self):
        """What is minimised, each before the next, and the objective."""
        prices = {name: round(SCALE * w) for name, w in self.weights.items() if w != HARD}
        objective = sum(price * sum(self.terms[name]) for name, price in prices.items())
        level = {one: (one.priority, not one.visit.get("time_critical")) for one, _ in self.missing}
        counts = reading.factors(level.values())
        missing = sum(counts[level[one]] * lacking for one, lacking in self.missing)
        mandatory = [one for one in self.occurrences if not one.optional_under]
        counts = reading.factors(one.priority for one in mandatory)
        counted = {one: self.late[one] - self.largest(0, self.late[one] - 360) for one in mandatory}
        minutes = sum(one.team * counted[one] for one in mandatory)
        late = sum(counts[one.priority] * one.team * counted[one] for one in mandatory)
        if len(mandatory) == len(self.occurrences):
            surcharge = prices.get("total_tardiness", 0) * (late - minutes)
            return [missing, objective + surcharge], objective
        optional = [one for one in self.occurrences if one.optional_under]
        counts = reading.factors((one.priority for one in optional), most=8)
        unpriced = surcharge = 0
        for one, lacking in self.left_out:
            if one.optional_under in prices:
                surcharge += (counts[one.priority] - 1) * prices[one.optional_under] * lacking
            else:
                unpriced += counts[one.priority] * lacking
        for one in optional:
            if one.optional_under not in prices:
                self.add(self.late[one] == 0)
        return [missing, late, unpriced, objective + surcharge], objective

    def keeping(self, plan):
        """Leaves only the starts free. A patient's visits keep their order."""
        stops = {(r["caregiver_id"], r["day"], r["shift"]): r["stops"] for r in plan["routes"]}
        for route in self.routes:
            self.given_starts |= route.keep(stops.get(route.key, []))
        for (a, b), first in self.first.items():
            if a in self.given_starts and b in self.given_starts:
                self.add(first == (self.given_starts[a] < self.given_starts[b]))
        return self

    def can_round(self, grid):
        """Whether all kept starts can lie on the grid, with no visit or return made late."""
        for one, given in self.given_starts.items():
            self.add(self.start[one] == grid * self.minutes())
            self.add(self.start[one] <= max(one.latest, given))
        for route in self.routes:
            self.add(route.work_ends <= self.largest(route.shift.end, route.given_end))
        return self.solved([0]) is not None

    def any_fullest_plan(self):
        """Serves what it can, with no regard for costs."""
        self.aims()  # It also holds optional visits to their windows.
        return self.plan(self.solved([-sum(self.served.values())]))

    def optimum(self):
        aims, objective = self.aims()
        solver = self.solved(aims)
        missing = sum(solver.value(lacking) for _, lacking in self.missing)
        return Optimum(self.plan(solver), solver.value(objective) / SCALE, missing)

    def solved(self, aims):
        """The solver with a proven best solution, or None if there is none."""
        solver = cp_model.CpSolver()
        solver.parameters.num_workers = 1
        solver.parameters.cp_model_probing_level = 0
        solver.parameters.max_presolve_iterations = 1
        for aim in aims:
            self.model.minimize(aim)
            if (status := solver.solve(self.model)) == cp_model.INFEASIBLE:
                return None
            assert status == cp_model.OPTIMAL
            self.add(aim <= solver.value(aim))
        return solver

    def plan(self, solver):
        return {
            "routes": [route.found(solver) for route in self.routes if solver.value(route.used)]
        }
