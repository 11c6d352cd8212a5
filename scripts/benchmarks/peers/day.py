"""A classic day as whole numbers, as the OR-Tools models want it, and a first plan for them."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from hhc_gpu.model import Instance, Plan, Route, Stop
from hhc_gpu.model.base import TICKS, ticks
from hhc_gpu.model.horizon import abilities, visit_tasks
from hhc_gpu.model.travel import Travel

Routes = list[list[tuple[int, int]]]  # For each caregiver, (task, start) in order.


@dataclass(frozen=True)
class Task:
    patient: str
    service: str
    duration: int
    opens: int
    closes: int
    able: list[int]


@dataclass(frozen=True)
class Link:
    """The start of `second` less that of `first` is from `least` to `most`."""

    first: int
    second: int
    least: int
    most: int


class Day:
    """Times are in `unit` thousandths of a minute: the largest unit that keeps them exact.

    `legs` is between tasks, with the depot last. `visits` groups each patient's tasks.
    """

    def __init__(self, instance: Instance) -> None:
        assert instance.metadata.source_format == "classic" and instance.distances is not None
        self.caregivers = [caregiver.id for caregiver in instance.caregivers]
        needs = [(p, visit_tasks(instance, p.all_visits()[0])) for p in instance.patients]
        times = [t for p, _ in needs for t in (p.time_windows[0].start, p.time_windows[0].end)]
        times += [t for _, group in needs for s in group for t in (s.duration, *(s.lag or ()))]
        matrix = np.rint(instance.distances * TICKS).astype(np.int64)
        self.unit = math.gcd(int(np.gcd.reduce(matrix, axis=None)), *map(ticks, times))

        travel, skills = Travel(instance), [abilities(instance, c) for c in instance.caregivers]
        self.tasks: list[Task] = []
        self.links: list[Link] = []
        self.visits: list[list[int]] = []
        for patient, group in needs:
            window = patient.time_windows[0]
            self.visits.append(list(range(len(self.tasks), len(self.tasks) + len(group))))
            for number, seat in zip(self.visits[-1], group, strict=True):
                if seat.lag:
                    self.links.append(Link(number - 1, number, *map(self._units, seat.lag)))
                able = [n for n, held in enumerate(skills) if seat.service in held]
                spans = map(self._units, (seat.duration, window.start, window.end))
                duration, opens, closes = spans
                self.tasks.append(Task(patient.id, seat.service, duration, opens, closes, able))
        places = [travel.of_patient[task.patient] for task in self.tasks] + [0]
        self.legs: list[list[int]] = (matrix[np.ix_(places, places)] // self.unit).tolist()
        self.first_plan = self._greedy()
        ends = [t + self.tasks[n].duration for route in self.first_plan for n, t in route]
        self.horizon = 2 * max(ends + [task.closes for task in self.tasks]) + int(np.max(self.legs))

    def plan(self, routes: Routes) -> Plan:
        def stop(number: int, start: int) -> Stop:
            task, minutes = self.tasks[number], self.unit / TICKS
            begins, ends = (round(t * minutes, 3) for t in (start, start + task.duration))
            return Stop(patient=task.patient, service=task.service, start=begins, end=ends)

        return Plan(
            routes=tuple(
                Route(caregiver_id=caregiver, stops=tuple(stop(*visit) for visit in route))
                for caregiver, route in zip(self.caregivers, routes, strict=True)
            )
        )

    def objective(self, cost: float) -> float:
        """Travel plus total and highest tardiness, in units, as the classic objective."""
        return cost * self.unit / TICKS / 3

    def _units(self, minutes: float) -> int:
        return ticks(minutes) // self.unit

    def _greedy(self) -> Routes:
        """Patients in order of window, each appended to the routes where that costs least."""
        routes: Routes = [[] for _ in self.caregivers]
        links = {link.second: link for link in self.links}

        def offer(visit: list[int], team: tuple[int, ...]) -> tuple[int, list[int]]:
            cost, starts = 0, []
            for number, caregiver in zip(visit, team, strict=True):
                last, at = routes[caregiver][-1] if routes[caregiver] else (-1, 0)
                free = at + (self.tasks[last].duration if routes[caregiver] else 0)
                cost += self.legs[last][number]
                starts.append(max(self.tasks[number].opens, free + self.legs[last][number]))
            if link := links.get(visit[-1]):
                starts[1] = max(starts[1], starts[0] + link.least)
                starts[0] = max(starts[0], starts[1] - link.most)
            return cost + sum(max(0, t - self.tasks[visit[0]].closes) for t in starts), starts

        for visit in sorted(self.visits, key=lambda visit: self.tasks[visit[0]].closes):
            teams = itertools.product(*(self.tasks[number].able for number in visit))
            offers = [(offer(visit, t), t) for t in teams if len(set(t)) == len(t)]
            (_, starts), team = min(offers)
            for number, caregiver, start in zip(visit, team, starts, strict=True):
                routes[caregiver].append((number, start))
        return routes
