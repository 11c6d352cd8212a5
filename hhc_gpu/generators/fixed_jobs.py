"""Malagodi et al.: a week of visits at fixed times, with preferences, overtime and nights.

The week always has a valid plan: each patient could have caregivers of their own, none of whom
works overtime.
"""

import math
from dataclasses import dataclass
from random import Random

import numpy as np

from hhc_gpu.generators.region import Data, Square, estimated_minutes, indexed
from hhc_gpu.model import Instance
from hhc_gpu.model.base import DAY

DAYS = 7
HOUR = 60
REGION = Square((-73.55, 41.20), 25)  # North of Stamford.
TRAVEL_STEP = 15
REGULAR_HOURS = 40
LONGEST_VISIT_HOURS = 8
LIVE_IN_SHARE = 0.3
NIGHT_SHARE = 0.92
# The share of caregivers who have each trait.
STRICT_TRAITS = {
    "female": 0.8,
    "driving licence": 0.8,
    "insured car": 0.65,
    "resuscitation": 0.6,
    "first aid": 0.65,
    "dementia care": 0.5,
    "hoist": 0.5,
    "nursing assistant": 0.55,
    "second language": 0.35,
}
SOFT_TRAITS = {
    "smoker": 0.15,
    "accepts smokers": 0.5,
    "accepts dogs": 0.7,
    "accepts cats": 0.7,
    "cooks well": 0.55,
    "top rated": 0.3,
    "talkative": 0.5,
    "gardens": 0.25,
    "plays games": 0.4,
}
WANTED_EITHER_WAY = {"female": 0.85, "smoker": 0.05, "talkative": 0.6}  # The share who say yes.
STRICT_INTEREST = 0.3
SOFT_INTEREST = 0.4
# The paper's terms are hours and these are minutes, so the term that is a count is scaled by 60.
WEIGHTS = {
    "strict_preferences": 1e6,
    "overtime_continuity": 1e5 * HOUR,
    "soft_preferences": 1,
    "weekly_overtime": 1,
    "travel_time": 1,
    "total_tardiness": "HARD",
    "total_extra_time": "HARD",
}
RULES = {
    "contract_counts": "service",
    "go_home_after": 7 * HOUR,
    "daily_rest": 8 * HOUR,
    "sleep_in_rest": 8 * HOUR,
    "max_daily_service": 16 * HOUR,
}


@dataclass(frozen=True)
class Demand:
    """Care for `hours` from `start` o'clock on each of `days`."""

    days: tuple[int, ...]
    start: int
    hours: int
    live_in: bool = False

    @property
    def own_caregivers(self) -> int:
        """How many caregivers can give it alone within their regular hours."""
        if self.live_in:
            return 3  # Five mornings, five evenings, and two whole days.
        return math.ceil(len(self.days) / (REGULAR_HOURS // self.hours))

    @property
    def at_night(self) -> bool:
        return self.live_in or self.start >= 22


def draw(random: Random, patients: int) -> Data:
    count = 2 * patients + (patients < 30)  # 37 for 18 patients, and 60 for 30.
    demands = _demands(random, patients)
    while sum(demand.own_caregivers for demand in demands) > count:
        demands = _demands(random, patients)
    needed_at_night = sum(demand.own_caregivers for demand in demands if demand.at_night)
    willing = set(random.sample(range(count), max(needed_at_night, round(NIGHT_SHARE * count))))
    return {
        "metadata": {"cost_components": WEIGHTS},
        "days": DAYS,
        "rules": RULES,
        "terminal_points": [
            {"id": f"home of c{n + 1}", "location": REGION.draw(random)} for n in range(count)
        ],
        "services": [{"id": "care"}],
        "caregivers": [_caregiver(random, f"c{n + 1}", n in willing) for n in range(count)],
        "patients": [_patient(random, f"p{n + 1}", demand) for n, demand in enumerate(demands)],
        "travel_estimate": {"speed_kmh": 45},
    }


def matrices(instance: Instance) -> Data:
    steps = np.ceil(estimated_minutes(instance) / TRAVEL_STEP)
    return indexed(instance) | {"distances": steps * TRAVEL_STEP}


def _demands(random: Random, patients: int) -> list[Demand]:
    live_ins = round(LIVE_IN_SHARE * patients)
    demands = [Demand((*range(DAYS),), random.choice((7, 8)), 16, True) for _ in range(live_ins)]
    for _ in range(patients - live_ins):
        days = tuple(sorted(random.sample(range(DAYS), random.choice((1, 2, 3, 3, 5, 5, 7, 7)))))
        hours = random.choice((2, 3, 4, 4, 6, 8, 8, 12))
        overnight = hours == LONGEST_VISIT_HOURS and random.random() < 0.4
        demands.append(Demand(days, 22 if overnight else random.randint(7, 21 - hours), hours))
    random.shuffle(demands)
    return demands


def _patient(random: Random, patient_id: str, demand: Demand) -> Data:
    visits = []
    for done in range(0, demand.hours, LONGEST_VISIT_HOURS):
        start = (demand.start + done) * HOUR
        duration = min(demand.hours - done, LONGEST_VISIT_HOURS) * HOUR
        visit = {
            "id": f"{start // HOUR:02}:00",
            "days": demand.days,
            "time_windows": [(start, start)],
            "required_services": [{"service": "care", "duration": duration}],
        }
        visits.append(visit | {"sleep_in": True} if demand.live_in and done else visit)
    long_week = len(demand.days) * demand.hours > REGULAR_HOURS
    return {
        "id": patient_id,
        "location": REGION.draw(random),
        "visits": visits,
        "strict_preferences": _preferences(random, STRICT_TRAITS, STRICT_INTEREST),
        "soft_preferences": _preferences(random, SOFT_TRAITS, SOFT_INTEREST),
        "pays_overtime": random.random() < (0.8 if long_week else 0.2),
    }


def _preferences(random: Random, traits: dict[str, float], interest: float) -> dict[str, bool]:
    return {
        trait: random.random() < WANTED_EITHER_WAY.get(trait, 1)
        for trait in traits
        if random.random() < interest
    }


def _caregiver(random: Random, caregiver_id: str, works_nights: bool) -> Data:
    traits = STRICT_TRAITS | SOFT_TRAITS
    return {
        "id": caregiver_id,
        "abilities": ["care"],
        "departing_point": f"home of {caregiver_id}",
        # One shift for the week. The last night's rest ends on the morning after it.
        "shifts": [{"day": 0, "start": 0, "end": DAYS * DAY + 12 * HOUR}],
        "regular_time": REGULAR_HOURS * HOUR,
        "max_time": (REGULAR_HOURS + random.choice((0, 0, 8, 8, 16, 24))) * HOUR,
        "traits": [trait for trait, share in traits.items() if random.random() < share],
        "works_nights": works_nights,
        "works_sleep_ins": works_nights,
    }
