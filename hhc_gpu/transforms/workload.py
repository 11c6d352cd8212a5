"""Minutes of service asked for and offered, by slot and service. Travel is left out."""

from collections import defaultdict
from collections.abc import Iterable

from hhc_gpu.model import Instance
from hhc_gpu.model.base import DAY
from hhc_gpu.model.horizon import abilities, dated_shifts
from hhc_gpu.transforms.patterns.care_plans import Demand, SortableSlot

Workload = defaultdict[tuple[SortableSlot, str], float]


def asked(placed: Iterable[tuple[Demand, Iterable[SortableSlot]]]) -> Workload:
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
