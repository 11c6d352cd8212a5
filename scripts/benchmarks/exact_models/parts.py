"""What the four models share: the weighted sum, the travel matrix and one caregiver's tour."""

import math
from dataclasses import dataclass
from fractions import Fraction
from itertools import permutations
from typing import Any

from ortools.sat.python.cp_model import LinearExpr

DAY = 1440


def whole(minutes):
    assert minutes == int(minutes), f"the exact models take whole minutes, not {minutes}"
    return int(minutes)


def bounds(window):
    return whole(window["start"]), whole(window["end"])


def total(terms):
    return LinearExpr.sum(list(terms))


def excess(model, amount, most):
    """max(0, amount)"""
    result = model.new_int_var(0, most, "")
    model.add_max_equality(result, [0, amount])
    return result


def any_of(model, literals):
    result = model.new_bool_var("")
    model.add_max_equality(result, [0, *literals])
    return result


class Costs:
    """The objective in whole numbers. A weight that the model does not know is an error."""

    def __init__(self, weights):
        self.weights = weights
        self.known = set()
        self.terms = []

    def hard(self, *names):
        assert all(self.weights.get(name) == "HARD" for name in names), names
        self.known.update(names)

    def add(self, name, amount, per=1):
        """`amount` counts in 1/`per` of the component's unit."""
        self.known.add(name)
        weight = Fraction(self.weights.get(name, 0)).limit_denominator(1000) / per
        self.terms.append((weight, amount))

    def objective(self):
        assert self.known >= set(self.weights), set(self.weights) - self.known
        scale = math.lcm(*(weight.denominator for weight, _ in self.terms))
        return total(int(weight * scale) * amount for weight, amount in self.terms), scale


class Roads:
    def __init__(self, data):
        self.minutes = [[whole(cell) for cell in row] for row in data["distances"]]
        self.terminals = {t["id"]: t["distance_matrix_index"] for t in data["terminal_points"]}

    def base(self, caregiver):
        assert caregiver["arrival_point"] in (None, caregiver["departing_point"])
        return self.terminals[caregiver["departing_point"]]


def qualified(data, caregiver, service_id):
    """Levels are hierarchical within one type of service."""
    services = {service["id"]: service for service in data["services"]}
    wanted = services[service_id]
    return any(
        held is wanted
        or (wanted["level"] and held["type"] == wanted["type"] and held["level"] >= wanted["level"])
        for held in map(services.get, caregiver["abilities"])
    )


@dataclass(eq=False)
class Task:
    """`stop` is its entry in a plan, less the times.

    In a timed tour it starts from `earliest` to `latest`, and holds its caregiver at the place
    from `enter` to `leave`.
    """

    stop: dict
    place: int
    duration: int
    earliest: int = 0
    latest: int = DAY
    start: Any = None
    enter: Any = None
    leave: Any = None

    def at(self, start):
        return self.stop | {"start": start, "end": start + self.duration}


class Tour:
    """A circuit from the base through some of `tasks`. In an arc, None is the base."""

    def __init__(self, model, roads, base, tasks):
        self.model, self.roads, self.base = model, roads, base
        self.worked = model.new_bool_var("")
        self.serves = {task: model.new_bool_var("") for task in tasks}
        self.arcs = {
            (a, b): model.new_bool_var("")
            for a, b in permutations([None, *tasks], 2)
            if not (a and b) or a.earliest + a.duration + self.leg(a, b) <= b.latest
        }
        node = {task: number for number, task in enumerate([None, *tasks])}
        model.add_circuit(
            [(0, 0, ~self.worked)]
            + [(node[task], node[task], ~served) for task, served in self.serves.items()]
            + [(node[a], node[b], used) for (a, b), used in self.arcs.items()]
        )
        for served in self.serves.values():
            model.add_implication(served, self.worked)
        model.add_bool_or([~self.worked, *self.serves.values()])
        self.travel = self.length(roads.minutes)
        self.service = total(task.duration * served for task, served in self.serves.items())

    def leg(self, a, b, matrix=None):
        matrix = matrix or self.roads.minutes
        return matrix[a.place if a else self.base][b.place if b else self.base]

    def length(self, matrix):
        return total(self.leg(a, b, matrix) * used for (a, b), used in self.arcs.items())

    def keep_hours(self, opens, closes):
        """Chains the times along the tour, and sets `span` and the `slack` in it."""
        model = self.model
        self.departure = model.new_int_var(opens, closes, "")
        self.arrival = model.new_int_var(opens, closes, "")
        for (a, b), used in self.arcs.items():
            leave, enter = a.leave if a else self.departure, b.enter if b else self.arrival
            model.add(leave + self.leg(a, b) <= enter).only_enforce_if(used)
        self.span = self.arrival - self.departure
        model.add(self.span == 0).only_enforce_if(~self.worked)
        self.slack = model.new_int_var(0, closes - opens, "")
        model.add(self.span == self.travel + self.service + self.slack)

    def order(self, solver):
        after = {a: b for (a, b), used in self.arcs.items() if solver.value(used)}
        task = after.get(None)
        while task:
            yield task
            task = after[task]
