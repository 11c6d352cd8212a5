"""CP-SAT models of the master schedule and of replanning, over plain JSON data.

Written from the paper and docs/rules.md. It imports nothing of the product.
"""

import math
import random
from itertools import pairwise, permutations

from ortools.sat.python import cp_model

DAY = 1440
TYPES = {"wash": "care", "dress": "care", "clean": "house"}


def draw(seed):
    """A small instance: one day for even seeds, else three. Its last patient is the newcomer."""
    rng = random.Random(seed)
    days, count = (3, 5) if seed % 2 else (1, 7)
    points = [(rng.randrange(25), rng.randrange(25)) for _ in range(count + 1)]
    patients = []
    for number in range(1, count + 1):
        opens = rng.randrange(480, 700, 10)
        need = {"service": rng.choice(list(TYPES)), "duration": rng.choice((20, 30, 45))}
        patterns = [[[0]], [[0], [2]], [[0, 1], [1, 2]], [[0, 2]], [[1], [2]]]
        patients.append(
            {
                "id": f"p{number}",
                "distance_matrix_index": number,
                "time_windows": [[opens, opens + rng.choice((30, 60, 120))]],
                "required_services": [need | {"caregivers": 2 if number == 1 else 1}],
                "patterns": rng.choice(patterns) if days > 1 else [[0]],
            }
        )
    return {
        "metadata": {"cost_components": {"travel_time": 1, "total_tardiness": 2}},
        "days": days,
        "terminal_points": [{"id": "office", "distance_matrix_index": 0}],
        "services": [{"id": name, "type": kind} for name, kind in TYPES.items()],
        "caregivers": [
            {"id": name, "abilities": list(TYPES), "departing_point": "office"} for name in "abc"
        ],
        "patients": patients,
        "distances": [[math.ceil(math.dist(a, b)) for b in points] for a in points],
    }


class Routes:
    """Patterns, teams, windows and one circuit a shift. A shift is (name, day, services)."""

    def __init__(self, data, shifts):
        self.model = model = cp_model.CpModel()
        self.distance = data["distances"]
        self.visits, self.start, self.held = {}, {}, {}
        for patient in data["patients"]:
            patterns = [(model.new_bool_var(""), days) for days in patient["patterns"]]
            model.add_exactly_one(chosen for chosen, _ in patterns)
            for day in sorted({day for _, days in patterns for day in days}):
                visit = (patient["id"], day)
                self.visits[visit] = patient
                self.held[visit] = model.new_bool_var("")
                model.add(self.held[visit] == sum(c for c, days in patterns if day in days))
                self.start[visit] = model.new_int_var(patient["time_windows"][0][0], DAY, "")
        self.gives, self.used, self.span, self.arcs, self.travel = {}, {}, {}, {}, 0
        for name, day, services in shifts:
            own = [v for v in self.visits if v[1] == day and self.need(v)["service"] in services]
            self._circuit((name, day), own)
        for visit, held in self.held.items():
            givers = [gives for (_, v), gives in self.gives.items() if v == visit]
            model.add(sum(givers) == self.need(visit)["caregivers"] * held)

    def need(self, visit):
        return self.visits[visit]["required_services"][0]

    def leg(self, origin, destination):
        a, b = (self.visits[v]["distance_matrix_index"] if v else 0 for v in (origin, destination))
        return self.distance[a][b]

    def _circuit(self, shift, visits):
        model = self.model
        self.used[shift] = model.new_bool_var("")
        leaves, returns = model.new_int_var(0, DAY, ""), model.new_int_var(0, 2 * DAY, "")
        self.span[shift] = returns - leaves
        nodes = {visit: number for number, visit in enumerate([None, *visits])}
        arcs = [(0, 0, ~self.used[shift])]
        for visit in visits:
            gives = self.gives[shift[0], visit] = model.new_bool_var("")
            model.add_implication(gives, self.used[shift])
            arcs.append((nodes[visit], nodes[visit], ~gives))
        for a, b in permutations(nodes, 2):
            arc = self.arcs[shift, a, b] = model.new_bool_var("")
            arcs.append((nodes[a], nodes[b], arc))
            free = self.start[a] + self.need(a)["duration"] if a else leaves
            model.add(free + self.leg(a, b) <= (self.start[b] if b else returns)).only_enforce_if(
                arc
            )
            self.travel += self.leg(a, b) * arc
        model.add_circuit(arcs)

    def positive_part(self, expression, visit):
        part = self.model.new_int_var(0, 2 * DAY, "")
        self.model.add(part >= expression).only_enforce_if(self.held[visit])
        return part

    def optimum(self, objective):
        self.model.minimize(objective)
        self.solver = cp_model.CpSolver()
        self.solver.parameters.num_workers = 1
        assert self.solver.solve(self.model) == cp_model.OPTIMAL
        return round(self.solver.objective_value)

    def stops(self):
        """The solution as (caregiver, patient, day, start), in order of time."""
        value = self.solver.value
        rows = [
            (c, *v, value(self.start[v])) for (c, v), gives in self.gives.items() if value(gives)
        ]
        return sorted(rows, key=lambda row: row[2:])


def fewest_tours(data, max_length):
    """The fewest tours, and the least travel with so few."""
    shifts, chains = [], []
    for day in range(data["days"]):
        for kind in sorted(set(TYPES.values())):
            services = [name for name in TYPES if TYPES[name] == kind]
            tasks = sum(
                need["caregivers"]
                for patient in data["patients"]
                for need in patient["required_services"]
                if need["service"] in services and any(day in days for days in patient["patterns"])
            )
            chains.append([(f"{kind}{number}", day) for number in range(tasks)])
            shifts += [(*shift, services) for shift in chains[-1]]
    routes = Routes(data, shifts)
    for chain in chains:
        for first, second in pairwise(chain):
            routes.model.add_implication(routes.used[second], routes.used[first])
    for span in routes.span.values():
        routes.model.add(span <= max_length)
    for visit, patient in routes.visits.items():
        routes.model.add(routes.start[visit] <= patient["time_windows"][0][1])
    return divmod(routes.optimum(10_000 * sum(routes.used.values()) + routes.travel), 10_000)


def best_plan(data, old=(), now=0):
    """The least usual cost plus price on change from the stops `old`, and its stops."""
    weight = data["metadata"]["cost_components"]
    days = range(data["days"])
    shifts = [(c["id"], d, c["abilities"]) for c in data["caregivers"] for d in c.get("days", days)]
    routes = Routes(data, shifts)
    cost = weight["travel_time"] * routes.travel
    for visit, patient in routes.visits.items():
        start = routes.start[visit]
        late = routes.positive_part(start - patient["time_windows"][0][1], visit)
        cost += weight["total_tardiness"] * routes.need(visit)["caregivers"] * late
        if wish := patient.get("preferred_window"):
            for outside in (wish[0] - start, start - wish[1]):
                cost += weight["outside_preferred_window"] * routes.positive_part(outside, visit)
        if before := [stop for stop in old if stop[1] == visit[0]]:
            cost += _change(routes, weight, visit, before)
    if now:
        _keep_the_past(routes, old, now)
    return routes.optimum(cost), routes.stops()


def _change(routes, weight, visit, before):
    same_day = [stop for stop in before if stop[2] == visit[1]]
    known = {stop[0] for stop in same_day or before}
    strangers = [gives for (c, v), gives in routes.gives.items() if v == visit and c not in known]
    cost = weight["changed_caregivers"] * sum(strangers)
    if not same_day:
        return cost + weight["changed_days"] * routes.held[visit]
    for stop in same_day:
        for moved in (routes.start[visit] - stop[3], stop[3] - routes.start[visit]):
            cost += weight["moved_time"] * routes.positive_part(moved, visit)
    return cost


def _keep_the_past(routes, old, now):
    """Begun stops stay. A drive to anywhere but the old next stop begins now at the earliest."""
    model, begun, heading = routes.model, set(), {}
    for caregiver, patient, day, start in old:
        if day * DAY + start < now:
            begun.add((patient, day))
            model.add(routes.gives[caregiver, (patient, day)] == 1)
            model.add(routes.start[patient, day] == start)
        else:
            heading.setdefault((caregiver, day), (patient, day))
    for visit, held in routes.held.items():
        if visit not in begun:
            model.add(visit[1] * DAY + routes.start[visit] >= now).only_enforce_if(held)
    for (shift, a, b), arc in routes.arcs.items():
        if b and b not in begun and heading.get(shift) != b:
            leaves = b[1] * DAY + routes.start[b] - routes.leg(a, b)
            model.add(leaves >= now).only_enforce_if(arc)
