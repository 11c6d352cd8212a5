"""Cappanera and Scutellà: five days of care plans at two skill levels, in ten towns."""

import math
from random import Random

import numpy as np

from hhc_gpu.generators.region import Data, Square, estimated_minutes, indexed
from hhc_gpu.model import Instance

DAYS = 5
TOWNS = 10
REGION = Square((9.42, 45.70), 10)  # Around Merate.
MINUTES_IN_TOWN = 3
LEVELS = ("ordinary", "palliative")
CAREGIVERS_PER_PATIENT = 11 / 128
PALLIATIVE_SHARE = 3 / 11
# Ordinary and palliative visits a week, and the percentage of patients who have that care plan.
CARE_PLANS = {
    (1, 0): 56,
    (2, 0): 15,
    (3, 0): 7,
    (4, 0): 1,
    (5, 0): 3,
    (0, 1): 8,
    (0, 2): 3,
    (0, 3): 2,
    (0, 5): 2,
    (1, 1): 1,
    (3, 1): 1,
    (2, 3): 1,
}
DAY_OFF_PROBABILITY = 0.2
WEIGHTS = {"max_utilisation": 1e8, "travel_time": 1, "total_extra_time": "HARD"}


def draw(random: Random, patients: int) -> Data:
    towns = [REGION.centre, *(REGION.draw(random) for _ in range(TOWNS - 1))]
    patterns = {plan: _patterns(random, plan) for plan in CARE_PLANS}
    plans = random.choices(list(CARE_PLANS), list(CARE_PLANS.values()), k=patients)
    count = max(2, math.ceil(patients * CAREGIVERS_PER_PATIENT))
    senior = max(1, round(count * PALLIATIVE_SHARE))
    return {
        "metadata": {"cost_components": WEIGHTS},
        "days": DAYS,
        "terminal_points": [{"id": "office", "location": towns[0]}],
        "services": [
            {"id": name, "type": "nursing", "level": level, "default_duration": 30}
            for level, name in enumerate(LEVELS, 1)
        ],
        "caregivers": [_caregiver(random, n, LEVELS[n < senior]) for n in range(count)],
        "patients": [
            {
                "id": f"p{n + 1}",
                "location": random.choice(towns),
                "visits": [
                    {"id": name, "frequency": times, "required_services": [{"service": name}]}
                    for name, times in zip(LEVELS, plan, strict=True)
                    if times
                ],
                "care_patterns": patterns[plan],
                "max_visits_per_day": 1,
                "max_caregivers": 2,
            }
            for n, plan in enumerate(plans)
        ],
        "travel_estimate": {"speed_kmh": 40},
    }


def matrices(instance: Instance) -> Data:
    """A matrix over the towns, each of which is one location."""
    places = [instance.terminal_points[0].location, *(p.location for p in instance.patients)]
    residents = {p.location: p for p in instance.patients if p.location != places[0]}
    towns = [places[0], *residents]
    minutes = estimated_minutes(instance.model_copy(update={"patients": (*residents.values(),)}))
    return indexed(instance, [towns.index(place) for place in places]) | {
        "distances": np.maximum(minutes, MINUTES_IN_TOWN)
    }


def _patterns(random: Random, plan: tuple[int, int]) -> list[Data]:
    """Evenly spaced visits, begun on each day in turn, so that any day can be relieved."""
    names = [name for name, times in zip(LEVELS, plan, strict=True) for _ in range(times)]
    random.shuffle(names)
    patterns: list[Data] = []
    for first in range(DAYS):
        days = [(first + n * DAYS // len(names)) % DAYS for n in range(len(names))]
        pattern = {
            level: sorted(day for day, name in zip(days, names, strict=True) if name == level)
            for level in LEVELS
            if level in names
        }
        if pattern not in patterns:
            patterns.append(pattern)
    return patterns


def _caregiver(random: Random, number: int, level: str) -> Data:
    caregiver: Data = {
        "id": f"c{number + 1}",
        "abilities": [level],
        "departing_point": "office",
        "working_shift": (480, 480 + 60 * random.choice((6, 7, 8, 8, 8))),
    }
    # The first two work every day, so that the smallest instances have cover for daily visits.
    if number >= 2 and random.random() < DAY_OFF_PROBABILITY:
        caregiver["days"] = sorted(random.sample(range(DAYS), DAYS - 1))
    return caregiver
