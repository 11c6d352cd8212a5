"""A home care agency's week: daily visits around meals and bedtime, and a five-day rota.

The agency is a grid of equal districts, each with staff enough for its own patients. Nothing keeps
a caregiver in their district.
"""

import math
from itertools import cycle
from random import Random

from hhc_gpu.errors import InputError
from hhc_gpu.generators.region import KM_PER_DEGREE, Data, Square

DAYS = 7
WORKING_DAYS = 5
STEP = 15
CENTRE = (-1.26, 52.37)  # In the English Midlands.
DISTRICT_KM = 3.5
DISTRICT_PATIENTS = 18
MAX_PATIENTS = 9_000  # Keeps the caregivers and tasks within the limits of an instance.
SERVICES = ("personal care", "meal", "housework", "medication", "hoist")
BASIC_SERVICES = SERVICES[:3]
# The first and last minute at which the window may open, the durations, and the services.
DAILY_VISITS = {
    "morning": (420, 570, (30, 30, 45), ("personal care", "personal care", "medication")),
    "lunch": (690, 780, (15, 30, 30), ("meal", "meal", "medication")),
    "tea": (945, 1050, (15, 30, 30), ("meal", "meal", "medication")),
    "bed": (1140, 1230, (15, 30, 30), ("personal care", "personal care", "medication")),
}
# Dealt in turn and not drawn, so that no district gets only the heaviest.
CARE_PACKAGES = (
    ("morning", "bed"),
    ("morning", "lunch", "tea", "bed"),
    ("morning",),
    ("morning", "lunch", "bed"),
    ("morning", "tea"),
    ("lunch", "tea"),
)
HOISTED = (1, 9)  # The positions in a district of the patients who need two caregivers.
WEEKLY_VISIT_SHARE = 0.25
# The shifts of a working day, and the regular hours of a week.
ROTAS = {
    "early": ([(420, 870)], 35),
    "late": ([(870, 1320)], 35),
    "split": ([(420, 660), (990, 1290)], 40),
    "school hours": ([(540, 900)], 25),
}
MAX_HOURS = 48
# The core staff have all skills, and days off that leave two early and two late on every day.
CORE_STAFF = ("early",) * 3 + ("late",) * 3
FURTHER_STAFF = ("split", "split", "school hours")
SPECIAL_SKILL_SHARE = 0.7
WEIGHTS = {
    "travel_time": 1,
    "total_tardiness": 8,
    "total_waiting_time": 0.3,
    "total_extra_time": 4,
    "weekly_overtime": 1,
    "continuity": 20,
}


def draw(random: Random, patients: int) -> Data:
    if patients > MAX_PATIENTS:
        raise InputError(f"an agency has at most {MAX_PATIENTS:,} patients, not {patients:,}")
    districts = _districts(math.ceil(patients / DISTRICT_PATIENTS))
    people: list[Data] = []
    caregivers: list[Data] = []
    homes: list[Data] = []
    for number, district in enumerate(districts):
        size = len(range(number, patients, len(districts)))
        for position, package in zip(range(size), cycle(CARE_PACKAGES)):
            visits = [_daily_visit(random, name, position in HOISTED) for name in package]
            if random.random() < WEEKLY_VISIT_SHARE:
                visits.append(_weekly_visit(random))
            people.append(
                {"id": f"p{len(people) + 1}", "location": district.draw(random), "visits": visits}
            )
        first_day = random.randrange(DAYS)
        rotas = (CORE_STAFF + FURTHER_STAFF)[: max(len(CORE_STAFF), math.ceil(size / 2))]
        for position, rota in enumerate(rotas):
            name = f"c{len(caregivers) + 1}"
            homes.append({"id": f"home of {name}", "location": district.draw(random)})
            caregivers.append(_caregiver(random, name, rota, first_day + 2 * position))
    return {
        "metadata": {"cost_components": WEIGHTS},
        "days": DAYS,
        "terminal_points": homes,
        "services": [{"id": service} for service in SERVICES],
        "caregivers": caregivers,
        "patients": people,
        "lunch_breaks": {"start": 660, "end": 1200, "min_duration": 20, "due_after": 360},
        "travel_estimate": {"speed_kmh": 28},
    }


def _districts(count: int) -> list[Square]:
    columns = math.ceil(math.sqrt(count))
    lon, lat = CENTRE
    north = DISTRICT_KM / KM_PER_DEGREE
    east = north / math.cos(math.radians(lat))
    return [
        Square((lon + n % columns * east, lat + n // columns * north), DISTRICT_KM)
        for n in range(count)
    ]


def _daily_visit(random: Random, name: str, hoisted: bool) -> Data:
    first, last, durations, services = DAILY_VISITS[name]
    opens = random.randrange(first, last + 1, STEP)
    need = {"service": random.choice(services), "duration": random.choice(durations)}
    if hoisted and name in ("morning", "bed"):
        need |= {"service": "hoist", "caregivers": 2}
    return {
        "id": name,
        "days": list(range(DAYS)),
        "time_windows": [(opens, opens + random.choice((45, 60, 60, 90)))],
        "required_services": [need],
    }


def _weekly_visit(random: Random) -> Data:
    return {
        "id": "housework",
        "days": list(range(WORKING_DAYS)),
        "frequency": 1,
        "time_windows": [(600, 810)],
        "required_services": [{"service": "housework", "duration": random.choice((45, 60))}],
    }


def _caregiver(random: Random, name: str, rota: str, first_day: int) -> Data:
    hours, regular_hours = ROTAS[rota]
    if rota == "school hours":
        first_day = 0  # Monday to Friday.
    days = sorted((first_day + n) % DAYS for n in range(WORKING_DAYS))
    return {
        "id": name,
        "abilities": [
            service
            for service in SERVICES
            if rota in CORE_STAFF
            or service in BASIC_SERVICES
            or random.random() < SPECIAL_SKILL_SHARE
        ],
        "departing_point": f"home of {name}",
        "shifts": [
            {"day": day, "start": start, "end": end} for day in days for start, end in hours
        ],
        "lunch_break": True,
        "regular_time": regular_hours * 60,
        "max_time": MAX_HOURS * 60,
    }
