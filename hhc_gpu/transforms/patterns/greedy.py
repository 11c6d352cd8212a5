"""Cappanera and Scutellà's policy Heur: patterns built from the frequencies, one by one."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence

from hhc_gpu.model import Instance
from hhc_gpu.model.base import DAY
from hhc_gpu.model.horizon import abilities
from hhc_gpu.model.shifts import dated_shifts
from hhc_gpu.transforms.patterns.care_plans import CarePlan, Choice, Demand, Pattern, SortableSlot

Workload = defaultdict[tuple[SortableSlot, str], float]


def greedy_patterns(
    instance: Instance, choices: Sequence[Choice], fixed: Sequence[Demand]
) -> Iterator[tuple[CarePlan, Pattern]]:
    """Most frequent first, each care plan gets evenly spaced visits where the load is least."""
    hours = offered(instance)
    load = asked((demand, demand.slots) for demand in fixed)
    by_level = [s.id for s in sorted(instance.services, key=lambda s: s.level or 0)]

    def visits_by_level(care_plan: CarePlan) -> list[int]:
        return [sum(d.frequency for d in care_plan.demands if s in d.services) for s in by_level]

    for care_plan in sorted((c.care_plan for c in choices), key=visits_by_level, reverse=True):
        pattern = _least_loaded(care_plan, load, hours)
        if pattern:
            for key, minutes in asked(zip(care_plan.demands, pattern, strict=True)).items():
                load[key] += minutes
            yield care_plan, pattern


def _least_loaded(care_plan: CarePlan, load: Workload, hours: Workload) -> Pattern | None:
    """None where evenly spaced visits miss a pin, the daily limit or the days that are staffed."""

    def utilisation(demand: Demand, slots: Sequence[SortableSlot]) -> float:
        added = asked([(demand, slots)]).items()
        return sum((load[k] + minutes) / hours[k] if hours[k] else math.inf for k, minutes in added)

    demands = care_plan.demands
    chosen: dict[int, tuple[SortableSlot, ...]] = {}
    used: Counter[int] = Counter()
    for index in sorted(range(len(demands)), key=lambda n: len(demands[n].slots)):
        demand = demands[index]
        room = care_plan.room and tuple(left - used[d] for d, left in enumerate(care_plan.room))
        free = [
            slot
            for slot in demand.slots
            if (room is None or room[slot.day] > 0) and utilisation(demand, [slot]) < math.inf
        ]
        alone = CarePlan((demand,), room)
        options = [s for s in _evenly_spaced(free, demand.frequency) if alone.admits((s,))]
        if not options:
            return None
        chosen[index] = min((utilisation(demand, slots), slots) for slots in options)[1]
        used.update(slot.day for slot in chosen[index])
    return tuple(chosen[index] for index in range(len(demands)))


def _evenly_spaced(slots: Sequence[SortableSlot], times: int) -> Iterator[tuple[SortableSlot, ...]]:
    size = len(slots)
    for first in range(size):
        yield tuple(sorted(slots[(first + n * size // times) % size] for n in range(times)))


def asked(placed: Iterable[tuple[Demand, Iterable[SortableSlot]]]) -> Workload:
    """Minutes of service, by slot and service. Travel is left out."""
    minutes: Workload = defaultdict(float)
    for demand, slots in placed:
        for slot in slots:
            for service, duration in zip(demand.services, demand.minutes, strict=True):
                minutes[slot, service] += duration
    return minutes


def offered(instance: Instance) -> Workload:
    """The hours of everyone who can give the service, so that one caregiver counts for several."""
    periods = [("", 0.0, float(DAY)), *((p.id, p.start, p.end) for p in instance.periods)]
    minutes: Workload = defaultdict(float)
    for caregiver in instance.caregivers:
        services = abilities(instance, caregiver)
        for shift in dated_shifts(instance, caregiver):
            for day in filter(shift.covers, range(shift.day, instance.days)):
                midnight = (day - shift.day) * DAY
                for period, start, end in periods:
                    shared = min(shift.end, midnight + end) - max(shift.start, midnight + start)
                    if shift.max_time is not None:
                        shared = min(shared, shift.max_time)
                    for service in services:
                        minutes[SortableSlot(day, period), service] += max(shared, 0)
    return minutes
