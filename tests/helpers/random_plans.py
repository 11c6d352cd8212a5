"""Seeded plans for any instance."""

import random

from hhc_gpu.model import Plan, Route, Stop, horizon
from hhc_gpu.model.plan import BREAK
from hhc_gpu.model.shifts import dated_shifts


def random_plan(instance, seed):
    """Most occurrences, given to random shifts of their day at random times. It breaks rules."""
    rng = random.Random(seed)
    duties = [d for caregiver in instance.caregivers for d in dated_shifts(instance, caregiver)]
    stops = [[] for _ in duties]
    for patient in instance.patients:
        choice = rng.randrange(6)
        for visit in patient.all_visits():
            patterns, seats = (
                horizon.visit_patterns(instance, patient, visit),
                horizon.visit_tasks(instance, visit),
            )
            slots = horizon.slots(instance, patient, visit)
            slots = rng.sample(slots, horizon.frequency(instance, patient, visit))
            for slot in patterns[choice % len(patterns)] if patterns else slots:
                able = [n for n, duty in enumerate(duties) if duty.covers(slot.day)]
                if len(able) < len(seats) or rng.random() < 0.15:
                    continue
                start = rng.choice(horizon.windows(instance, visit, slot)).start + rng.randint(
                    0, 60
                )
                for seat, n in zip(seats, rng.sample(able, len(seats)), strict=True):
                    start += seat.lag[0] if seat.lag else 0
                    at = start + 1440 * (slot.day - duties[n].day)
                    stops[n].append(
                        Stop(
                            patient=patient.id,
                            visit=visit.id,
                            service=seat.service,
                            day=None if slot.day == duties[n].day else slot.day,
                            period=slot.period,
                            start=round(at, 3),
                            end=round(at + seat.duration, 3),
                        )
                    )
    routes = []
    for duty, own in zip(duties, stops, strict=True):
        if own and duty.break_window and rng.random() < 0.7:
            rule = instance.lunch_breaks
            host = min(own, key=lambda stop: abs(stop.start - (rule.start or 720)))
            at = host.start + rng.choice([-1, 1])
            end = round(at + rule.min_duration, 3)
            own.append(Stop(patient=host.patient, service=BREAK, start=at, end=end))
        own.sort(key=lambda stop: stop.start)
        routes.append(
            Route(caregiver_id=duty.caregiver.id, day=duty.day, shift=duty.number, stops=own)
        )
    return Plan(routes=routes)
