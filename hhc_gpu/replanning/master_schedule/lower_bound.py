"""A lower bound on the number of tours.

Within a group of tasks, three things bound it: the work that the tours must hold, sets of tasks no
two of which fit one tour, and an assignment of successors that prices drives and forced waits. A
small mixed-integer program then chooses the day patterns that make the sum over groups least.
"""

import math
from bisect import bisect_left
from collections.abc import Container

import numpy as np
from numpy.typing import NDArray

from hhc_gpu.model import Slot, horizon
from hhc_gpu.replanning.master_schedule.tour_tasks import EPSILON, Minutes, Task, TourTasks

CLIQUES = 30  # For each group.
NODES = 20  # Of the program's search tree. Its bound holds wherever that stops.
SECONDS = 1.5

Row = tuple[dict[object, float], float, float]  # Coefficients by variable, and both bounds.


def lower_bound(tour_tasks: TourTasks, left_out: Container[tuple[str, str]] = ()) -> int:
    """No schedule that serves all visits but those `left_out` has fewer tours."""
    rows: list[Row] = []
    least: list[int] = []
    for everything in tour_tasks.groups():
        if tasks := [task for task in everything if task.visit not in left_out]:
            group = _Group(tour_tasks, tasks)
            least.append(group.certain_tours())
            rows += group.rows(len(least) - 1)
    return max(sum(least), _best_patterns(rows + _pattern_rows(tour_tasks, left_out), least))


class _Group:
    """`gap[i, j]` is the least time from the end of task i to task j, or infinite."""

    def __init__(self, tour_tasks: TourTasks, tasks: list[Task]) -> None:
        self.tasks, self.length = tasks, tour_tasks.tours.max_length
        places = [task.place for task in tasks]
        self.duration, rest, earliest, latest = np.array(
            [(t.duration, t.rest, t.earliest, t.latest) for t in tasks]
        ).T
        self.out, self.back = tour_tasks.drive[0, places], tour_tasks.drive[places, 0]
        drive = tour_tasks.drive[np.ix_(places, places)]
        gap = drive
        if not rest.any():  # A sleep-in rest between two tasks is no part of the tour's length.
            gap = np.maximum(drive, earliest - (latest + self.duration)[:, None])
        in_time = (earliest + self.duration + rest)[:, None] + drive <= latest + EPSILON
        span = (self.out + self.duration)[:, None] + gap + self.duration + self.back
        numbers: dict[object, int] = {}
        team = np.array(
            [
                numbers.setdefault((t.visit, t.slot) if t.apart else n, n)
                for n, t in enumerate(tasks)
            ]
        )
        follows = in_time & (span <= self.length + EPSILON) & (team[:, None] != team)
        self.gap: Minutes = np.where(follows, gap, np.inf)
        self.clash: NDArray[np.bool_] = ~(follows | follows.T)
        np.fill_diagonal(self.clash, False)

    def certain_tours(self) -> int:
        """The fewest tours whose cheapest successors leave room for the tasks that are certain."""
        from scipy.optimize import linear_sum_assignment

        own = [number for number, task in enumerate(self.tasks) if task.certain]
        size, work = len(own), self.duration[own].sum()

        def hold(tours: int) -> bool:
            room = tours * self.length - work
            cost = np.zeros((size + tours, size + tours))
            cost[:size, :size] = np.minimum(self.gap[np.ix_(own, own)], abs(room) + 1)
            cost[size:, :size], cost[:size, size:] = self.out[own], self.back[own, None]
            return bool(cost[linear_sum_assignment(cost)].sum() <= room + EPSILON)

        return bisect_left(range(size), True, key=hold)

    def rows(self, tours: int) -> list[Row]:
        """Bounds on the variable `tours` from the visits that take place in the group."""
        everyone = range(len(self.tasks))
        work = self.duration + np.minimum(self.out, self.gap.min(axis=0))
        rows = [
            self._row(tours, self.length - self.back.min(), dict(zip(everyone, work, strict=True)))
        ]
        order = np.argsort(-self.clash.sum(axis=1), kind="stable")
        for seed in order[:: max(1, len(order) // CLIQUES)]:
            clique, open_ = [seed], np.flatnonzero(self.clash[seed])
            while len(open_):
                clique.append(open_[self.clash[np.ix_(open_, open_)].sum(axis=1).argmax()])
                open_ = open_[self.clash[clique[-1], open_]]
            rows.append(self._row(tours, 1, dict.fromkeys(map(int, clique), 1.0)))
        return rows

    def _row(self, tours: int, room: float, loads: dict[int, float]) -> Row:
        terms: dict[object, float] = {tours: room}
        for number, load in loads.items():
            key = (self.tasks[number].visit, self.tasks[number].slot)
            terms[key] = terms.get(key, 0) - load
        return terms, 0, math.inf


def _pattern_rows(tour_tasks: TourTasks, left_out: Container[tuple[str, str]]) -> list[Row]:
    """Each visit takes place as often as it must, and in the slots of one pattern."""
    instance = tour_tasks.tours.instance
    impossible = {(task.visit, task.slot) for task in tour_tasks.tasks if not task.pools}
    certain = {(task.visit, task.slot) for task in tour_tasks.tasks if task.certain}
    rows: list[Row] = []
    for patient in instance.patients:
        for visit in patient.all_visits():
            key = (patient.id, visit.id)
            if key in left_out:
                continue
            slots: list[Slot] = horizon.slots(instance, patient, visit)
            times = horizon.frequency(instance, patient, visit)
            rows.append(({(key, slot): 1 for slot in slots}, times, times))
            patterns = horizon.visit_patterns(instance, patient, visit)
            shared = horizon.in_care_patterns(patient, visit)
            choices = [(patient.id if shared else key, n) for n in range(len(patterns))]
            if choices:
                rows.append((dict.fromkeys(choices, 1), 1, 1))
            for slot in slots:
                rows.append(
                    ({(key, slot): 1}, (key, slot) in certain, (key, slot) not in impossible)
                )
                if choices:
                    within = [c for c, p in zip(choices, patterns, strict=True) if slot in p]
                    rows.append(({(key, slot): -1, **dict.fromkeys(within, 1)}, 0, 0))
    return rows


def _best_patterns(rows: list[Row], least: list[int]) -> int:
    """The least sum of the variables 0, 1, ...: each group's tours. All others are 0 or 1."""
    from scipy.optimize import Bounds, LinearConstraint, milp
    from scipy.sparse import coo_array

    if not least:
        return 0
    columns: dict[object, int] = {number: number for number in range(len(least))}
    entries = [
        (value, row, columns.setdefault(key, len(columns)))
        for row, (terms, _, _) in enumerate(rows)
        for key, value in terms.items()
    ]
    values, row_numbers, column_numbers = zip(*entries, strict=True)
    matrix = coo_array((np.array(values, float), (row_numbers, column_numbers)))
    is_tours = np.arange(len(columns)) < len(least)
    result = milp(
        is_tours.astype(float),
        constraints=LinearConstraint(matrix, [r[1] for r in rows], [r[2] for r in rows]),
        integrality=np.ones(len(columns)),
        bounds=Bounds(np.pad(least, (0, len(columns) - len(least))), np.where(is_tours, np.inf, 1)),
        options={"node_limit": NODES, "time_limit": SECONDS},
    )
    proven = result.mip_dual_bound
    return math.ceil(proven - 1e-4) if proven is not None and math.isfinite(proven) else 0
