"""The tasks that tours may have to serve, in groups that cannot share a tour."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hhc_gpu.model import Patient, Slot, Visit, horizon
from hhc_gpu.model.base import DAY
from hhc_gpu.model.rules import rest_after, same_caregiver
from hhc_gpu.replanning.master_schedule.tours import Pool, Tours, start_range

Minutes = NDArray[np.float64]
EPSILON = 1e-6
MOST_PLACES_FOR_SHORTEST_PATHS = 1000


@dataclass(frozen=True)
class Task:
    """One task of a visit in one of its slots. Times count from day 0.

    It is `certain` if every plan has it, and `apart` if the visit's tasks need different tours.
    """

    visit: tuple[str, str]
    slot: Slot
    certain: bool
    apart: bool
    place: int
    duration: float
    rest: float
    earliest: float
    latest: float
    pools: tuple[Pool, ...]


class TourTasks:
    """`drive` is at most the time from leaving one place to reaching another, by any way."""

    def __init__(self, tours: Tours) -> None:
        self.tours = tours
        instance, travel = tours.instance, tours.travel
        places = list(dict.fromkeys([travel.of_terminal[tours.depot], *travel.of_patient.values()]))
        self.place = {place: number for number, place in enumerate(places)}  # The depot is 0.
        if travel.matrix is None:
            direct = np.array([[travel.minutes(a, b) for b in places] for a in places])
        else:
            direct = travel.matrix[np.ix_(places, places)]
        if not instance.keeps_published_rules:
            np.fill_diagonal(direct, 0)  # Staying with a patient takes no travel.
        visits = [(p, v) for p in instance.patients for v in p.all_visits()]
        durations = [task.duration for _, v in visits for task in horizon.visit_tasks(instance, v)]
        self.direct: Minutes = direct
        self.drive = _shortest(direct, min(durations, default=0))
        self.tasks = [task for patient, visit in visits for task in self._tasks(patient, visit)]

    def groups(self) -> list[list[Task]]:
        """Pools are joined where a task fits several. A task that fits none is in no group."""
        joined: dict[Pool, set[Pool]] = {pool: {pool} for pool in self.tours.pools}
        for pools in {task.pools for task in self.tasks}:
            merged = set[Pool]().union(*(joined[pool] for pool in pools))
            joined |= dict.fromkeys(merged, merged)
        found: dict[frozenset[Pool], list[Task]] = {}
        for task in self.tasks:
            if task.pools:
                found.setdefault(frozenset(joined[task.pools[0]]), []).append(task)
        return list(found.values())

    def tours_to_offer(self, pool: Pool) -> int:
        """Enough for the search: what a first-fit pass needs, and more for links."""
        tasks = sorted((t for t in self.tasks if pool in t.pools), key=lambda task: task.latest)
        tours: list[tuple[float, float, Task]] = []  # Departure, free from, and the last task.
        for task in tasks:
            busy = task.duration + task.rest
            for number, (left, free, last) in enumerate(tours):
                start = max(task.earliest, free + self.direct[last.place, task.place])
                back = start + task.duration + self.direct[task.place, 0]
                team = (last.visit, last.slot) == (task.visit, task.slot)
                if start <= task.latest and back - left <= self.tours.max_length and not team:
                    tours[number] = (left, start + busy, task)
                    break
            else:
                tours.append(
                    (task.earliest - self.direct[0, task.place], task.earliest + busy, task)
                )
        return min(len(tasks), len(tours) + len(tours) // 4 + 2)

    def _tasks(self, patient: Patient, visit: Visit) -> list[Task]:
        tours, instance = self.tours, self.tours.instance
        place = self.place[tours.travel.of_patient[patient.id]]
        slots = horizon.slots(instance, patient, visit)
        patterns = horizon.visit_patterns(instance, patient, visit)
        rest = rest_after(instance, visit)
        apart = same_caregiver(visit) == "never"
        tasks = []
        for slot in slots:
            certain = (
                len(slots) == horizon.frequency(instance, patient, visit)
                or (bool(patterns) and all(slot in pattern for pattern in patterns))
                or (
                    any((pin.day, pin.period) == (slot.day, slot.period) for pin in visit.pins)
                    and [s.day for s in slots].count(slot.day) == 1
                )
            )
            for task in horizon.visit_tasks(instance, visit):
                first, last = start_range(instance, visit, slot, task.duration)
                ranges = {}
                for pool in tours.pools:
                    ahead = (slot.day - pool.day) * DAY
                    if (
                        pool.service_type == tours.service_types[task.service]
                        and 0 <= ahead < pool.end
                    ):
                        early = max(first, pool.start - ahead + self.drive[0, place])
                        home_by = pool.end - ahead - self.drive[place, 0]
                        late = min(last, home_by - task.duration - rest)
                        if early <= late + EPSILON:
                            ranges[pool] = (early + slot.day * DAY, late + slot.day * DAY)
                earliest = min((early for early, _ in ranges.values()), default=0.0)
                latest = max((late for _, late in ranges.values()), default=0.0)
                times = (task.duration, rest, earliest, latest)
                key = (patient.id, visit.id)
                tasks.append(Task(key, slot, certain, apart, place, *times, tuple(ranges)))
        return tasks


def _shortest(direct: Minutes, stay: float) -> Minutes:
    """Matrices need not obey the triangle inequality. Each place on the way adds `stay`."""
    if len(direct) > MOST_PLACES_FOR_SHORTEST_PATHS:
        others = np.where(np.eye(len(direct), dtype=bool), np.inf, direct)
        detour: Minutes = others.min(axis=1)[:, None] + stay + others.min(axis=0)
        return np.minimum(direct, detour)
    drive = direct.copy()
    for via in range(len(drive)):
        np.minimum(drive, drive[:, via, None] + stay + drive[via], out=drive)
    return drive
