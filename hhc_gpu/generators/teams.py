"""Di Gaspero and Urli: six days of team visits, with daily hours and costs in euros."""

import math
from random import Random

import numpy as np

from hhc_gpu.generators.region import Data, Square, estimated_minutes, indexed
from hhc_gpu.model import Instance
from hhc_gpu.model.base import DAY

DAYS = 6
REGION = Square((13.235, 46.063), 40)  # Around Udine.
STEP = 10
CORRECTION_RATES = (0.6, 0.7, 0.8)
EXTRA_CAREGIVERS = 0.3  # The mean of the Poisson distribution.
LARGEST_TEAM = 4
SHIFT_PROBABILITY = 0.9
INCOMPATIBILITY = 0.1
MOST_INCOMPATIBLE = 20  # Keeps the file linear in the number of patients.
SPEED_KMH = 54
WEIGHTS = {
    "unscheduled_visits": 100,
    "daily_overtime": 25 / 60,
    "total_waiting_time": 25 / 60,
    "travel_distance": 0.3,
    "total_tardiness": "HARD",
    "total_extra_time": "HARD",
}


def draw(random: Random, patients: int) -> Data:
    weeks = [[_visit(random, day) for day in range(DAYS)] for _ in range(patients)]
    count = max(2, math.ceil(random.choice(CORRECTION_RATES) * _most_tasks_open(weeks)))
    ids = [f"c{n + 1}" for n in range(count)]
    trials = range(min(count, round(MOST_INCOMPATIBLE / INCOMPATIBILITY)))
    return {
        "metadata": {"cost_components": WEIGHTS, "time_window_met": "at_service_end"},
        "days": DAYS,
        "rules": {"max_consecutive_days": DAYS - 1},
        "terminal_points": [{"id": f"home of {c}", "location": REGION.draw(random)} for c in ids],
        "services": [{"id": "care"}],
        "caregivers": [_caregiver(random, caregiver_id) for caregiver_id in ids],
        "patients": [
            {
                "id": f"p{n + 1}",
                "location": REGION.draw(random),
                "visits": visits,
                "incompatible_caregivers": random.sample(
                    ids, min(count - 1, sum(random.random() < INCOMPATIBILITY for _ in trials))
                ),
            }
            for n, visits in enumerate(weeks)
        ],
        "travel_estimate": {"speed_kmh": SPEED_KMH},
    }


def matrices(instance: Instance) -> Data:
    minutes = estimated_minutes(instance)
    # Longer legs use faster roads, so kilometres are no multiple of minutes.
    speed = SPEED_KMH * (0.7 + 0.5 * np.minimum(minutes, 60) / 60)
    return indexed(instance) | {"distances": minutes, "kilometres": (minutes * speed / 60).round(1)}


def _visit(random: Random, day: int) -> Data:
    duration = random.randrange(20, 91, STEP)
    length = duration + random.randrange(30, 151, STEP)
    opens = random.randrange(480, 1080 - length + 1, STEP)
    team = min(1 + _poisson(random, EXTRA_CAREGIVERS), LARGEST_TEAM)
    return {
        "id": f"day{day}",
        "days": [day],
        "optional": True,
        "time_windows": [(opens, opens + length)],
        "required_services": [{"service": "care", "duration": duration, "caregivers": team}],
    }


def _caregiver(random: Random, caregiver_id: str) -> Data:
    days = [day for day in range(DAYS) if random.random() < SHIFT_PROBABILITY]
    return {
        "id": caregiver_id,
        "abilities": ["care"],
        "departing_point": f"home of {caregiver_id}",
        "shifts": [
            {
                "day": day,
                "start": random.choice((420, 420, 480, 540)),
                "end": random.choice((1020, 1080, 1140, 1140)),
                "min_time": random.choice((120, 180, 240)),
                "regular_time": random.choice((360, 420, 480)),
            }
            for day in days or [0]
        ],
    }


def _most_tasks_open(weeks: list[list[Data]]) -> int:
    """The most tasks whose windows are open at one moment: a bound on who can be needed at once."""
    tasks = np.zeros((DAYS, DAY // STEP), np.int64)
    for visits in weeks:
        for day, visit in enumerate(visits):
            opens, closes = visit["time_windows"][0]
            team = visit["required_services"][0]["caregivers"]
            tasks[day, opens // STEP : closes // STEP] += team
    return int(tasks.max())


def _poisson(random: Random, mean: float) -> int:
    count, product = 0, random.random()
    while product > math.exp(-mean):
        count, product = count + 1, product * random.random()
    return count
