"""Minutes of service asked for and offered, by slot and service. Travel is left out."""

from collections import defaultdict
from collections.abc import Iterable

from hhc_gpu.model import Instance
from hhc_gpu.model.base import DAY
from hhc_gpu.model.horizon import abilities, duties
from hhc_gpu.transforms.patterns.care_plans import Demand, When

Workload = defaultdict[tuple[When, str], float]


def asked(placed: Iterable[tuple[Demand, Iterable[When]]]) -> Workload:
    minutes: Workload = defaultdict(float)
    for demand, slots in placed:
        for when in slots:
            for service, duration in zip(demand.services, demand.minutes, strict=True):
                minutes[when, service] += duration
    return minutes


def offered(instance: Instance) -> Workload:
    """The hours of everyone who can give the service, so that one caregiver counts for several."""
    periods = [("", 0.0, float(DAY)), *((p.id, p.start, p.end) for p in instance.periods)]
    minutes: Workload = defaultdict(float)
    for caregiver in instance.caregivers:
        services = abilities(instance, caregiver)
        for duty in duties(instance, caregiver):
            for day in filter(duty.covers, range(duty.day, instance.days)):
                midnight = (day - duty.day) * DAY
                for period, start, end in periods:
                    shared = min(duty.end, midnight + end) - max(duty.start, midnight + start)
                    if duty.max_time is not None:
                        shared = min(shared, duty.max_time)
                    for service in services:
                        minutes[When(day, period), service] += max(shared, 0)
    return minutes
