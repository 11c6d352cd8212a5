"""Nickel, Schröder and Steeg: a week of recurring visits in morning and evening shifts."""

import math
from itertools import cycle, islice
from random import Random

from hhc_gpu.generators.region import Data, Square

DAYS = 7
CENTRE = (4.71, 52.02)
# The paper's second data set, whose proportions are kept at every size.
PATIENTS, OCCURRENCES, CAREGIVERS, SHIFTS = 95, 361, 12, 45
SIDE_KM = 4  # Its longest drive is 15 minutes.
PERIODS = {"morning": (420, 840), "evening": (960, 1320)}
SERVICES = (
    {"id": "basic care", "type": "nursing", "level": 1},
    {"id": "treatment", "type": "nursing", "level": 2},
    {"id": "housekeeping", "type": "household", "level": 1},
)
SERVICE_SHARES = (0.6, 0.25, 0.15)
ABILITIES = (
    ("treatment", "housekeeping"),
    ("treatment",),
    ("basic care", "housekeeping"),
    ("treatment",),
    ("basic care", "housekeeping"),
    ("basic care",),
)
EVENING_SHARE = 1 / 3
WEIGHTS = {
    "unscheduled_visits": 1000,
    "loyalty": 20,
    "weekly_overtime": 1,
    "travel_time": 1,
    "total_tardiness": "HARD",
    "total_extra_time": "HARD",
}


def draw(random: Random, patients: int) -> Data:
    scale = patients / PATIENTS
    region = Square(CENTRE, SIDE_KM * math.sqrt(min(max(scale, 1), 16)))
    owners = [*range(patients), *random.sample(range(patients), patients // 10)]
    visits: list[list[Data]] = [[] for _ in range(patients)]
    frequencies = _frequencies(random, len(owners), round(scale * OCCURRENCES))
    for owner, frequency in zip(owners, frequencies, strict=True):
        visits[owner].append(_visit(random, f"v{len(visits[owner]) + 1}", frequency))
    return {
        "metadata": {"cost_components": WEIGHTS, "time_window_met": "at_service_end"},
        "days": DAYS,
        "periods": [{"id": name, "start": s, "end": e} for name, (s, e) in PERIODS.items()],
        "lunch_breaks": {"start": 600, "end": 780, "min_duration": 30, "due_after": 360},
        "terminal_points": [{"id": "office", "location": CENTRE}],
        "services": SERVICES,
        "caregivers": _caregivers(random, scale),
        "patients": [
            {"id": f"p{n + 1}", "location": region.draw(random), "visits": own}
            for n, own in enumerate(visits)
        ],
        "travel_estimate": {"speed_kmh": 30},
    }


def _frequencies(random: Random, visits: int, total: int) -> list[int]:
    frequencies = random.choices((1, 2, 3, 5, 7), (25, 20, 20, 12, 23), k=visits)
    excess = sum(frequencies) - total
    while excess:
        visit, step = random.randrange(visits), -1 if excess > 0 else 1
        if 1 <= frequencies[visit] + step <= DAYS:
            frequencies[visit] += step
            excess += step
    return frequencies


def _visit(random: Random, visit_id: str, frequency: int) -> Data:
    period = "evening" if random.random() < EVENING_SHARE else "morning"
    start, end = PERIODS[period]
    duration = random.choice((15, 15, 20, 20, 30, 30, 45, 60))
    length = duration + random.randrange(60, 181, 30)
    opens = random.randrange(start, end - length + 1, 5)
    firsts = random.sample(range(DAYS), 1 if frequency == DAYS else random.randint(1, 3))
    service = random.choices(SERVICES, SERVICE_SHARES)[0]["id"]
    return {
        "id": visit_id,
        "optional": True,
        "frequency": frequency,
        "patterns": [
            [
                {"day": day, "period": period}
                for day in sorted((first + n * DAYS // frequency) % DAYS for n in range(frequency))
            ]
            for first in sorted(firsts)
        ],
        "time_windows": [(opens, opens + length)],
        "required_services": [{"service": service, "duration": duration}],
    }


def _caregivers(random: Random, scale: float) -> list[Data]:
    """Shifts are dealt out slot by slot, two mornings to an evening, as the demand is.

    In a small team one caregiver is often alone in a slot, so there everyone can do everything.
    """
    count = max(2, round(scale * CAREGIVERS))
    week = [(day, name) for name in ("morning", "evening", "morning") for day in range(DAYS)]
    slots = sorted(islice(cycle(week), max(2 * DAYS, round(scale * SHIFTS))))
    shifts: list[list[Data]] = [[] for _ in range(count)]
    for number, (day, name) in enumerate(slots):
        shifts[number % count].append(
            {"day": day, "start": PERIODS[name][0], "end": PERIODS[name][1]}
        )
    caregivers = []
    for number, own in enumerate(shifts):
        hours = sum(shift["end"] - shift["start"] for shift in own) / 60
        caregivers.append(
            {
                "id": f"c{number + 1}",
                "abilities": ABILITIES[number % len(ABILITIES) if count >= len(ABILITIES) else 0],
                "departing_point": "office",
                "shifts": own,
                "lunch_break": True,
                "regular_time": 60 * round(hours * random.choice((0.7, 0.8, 0.9))),
                "overtime_price": random.randint(1, 3),
            }
        )
    return caregivers
