"""Seeded weeks that CP-SAT proves in a moment, drawn so tight that every rule often binds."""

import math
from itertools import combinations, product
from random import Random

from benchmarks.exact_models.parts import DAY

HARD_TIMES = {"total_tardiness": "HARD", "total_extra_time": "HARD"}


def _minutes(random, places, side):
    points = [(random.uniform(0, side), random.uniform(0, side)) for _ in range(places)]
    return [[math.ceil(math.dist(a, b)) for b in points] for a in points]


def _homes(count):
    return [{"id": f"home{n}", "distance_matrix_index": n} for n in range(count)]


def teams(random, _seed):
    days, caregivers, patients = 3, 3, 4
    minutes = _minutes(random, caregivers + patients, 40)

    def visit(day):
        opens, duration = random.randrange(480, 720, 10), random.randrange(30, 91, 10)
        team = random.choice((1, 1, 1, 2, 2, 3))
        return {
            "id": f"day{day}",
            "days": [day],
            "optional": True,
            "time_windows": [(opens, opens + duration + random.randrange(0, 91, 10))],
            "required_services": [{"service": "care", "duration": duration, "caregivers": team}],
        }

    def shift(day):
        return {
            "day": day,
            "start": random.choice((420, 480)),
            "end": random.choice((840, 900)),
            "min_time": random.choice((60, 120, 180)),
            "regular_time": random.choice((180, 240)),
        }

    prices = {"daily_overtime": 25 / 60, "total_waiting_time": 25 / 60, "travel_distance": 0.3}
    return {
        "metadata": {
            "cost_components": {"unscheduled_visits": 100} | prices | HARD_TIMES,
            "time_window_met": "at_service_end",
        },
        "days": days,
        "rules": {"max_consecutive_days": days - 1},
        "terminal_points": _homes(caregivers),
        "services": [{"id": "care"}],
        "caregivers": [
            {
                "id": f"c{n}",
                "abilities": ["care"],
                "departing_point": f"home{n}",
                "shifts": [shift(day) for day in range(days) if day == n or random.random() < 0.9],
            }
            for n in range(caregivers)
        ],
        "patients": [
            {
                "id": f"p{n}",
                "distance_matrix_index": caregivers + n,
                "visits": [visit(day) for day in range(days)],
                "incompatible_caregivers": [f"c{n % caregivers}"] * (random.random() < 0.3),
            }
            for n in range(patients)
        ],
        "distances": minutes,
        "kilometres": [[round(m * random.uniform(0.6, 1.1), 1) for m in row] for row in minutes],
    }


def care_plans(random, seed):
    days, towns = 3, 4
    objective = (
        {"travel_time": 1},
        {"max_utilisation": 1e8, "travel_time": 1},
        {"min_utilisation": 1e8},
    )[seed % 3]

    def patient(number):
        counts = random.choice(((1, 0), (1, 0), (2, 0), (2, 0), (3, 0), (0, 1), (1, 1), (0, 2)))
        needs = {str(level): count for level, count in enumerate(counts, 1) if count}
        weeks = [w for w in product("012", repeat=days) if (w.count("1"), w.count("2")) == counts]
        return {
            "id": f"p{number}",
            "distance_matrix_index": random.randrange(towns),
            "visits": [
                {"id": level, "frequency": count, "required_services": [{"service": level}]}
                for level, count in needs.items()
            ],
            "care_patterns": [
                {level: [day for day in range(days) if week[day] == level] for level in needs}
                for week in random.sample(weeks, min(2, len(weeks)))
            ],
            "max_visits_per_day": 1,
            "max_caregivers": random.choice((1, 2, 2)),
        }

    def caregiver(number, level, minutes, available=None):
        return {
            "id": f"c{number}",
            "abilities": [level],
            "departing_point": "home0",
            "working_shift": (0, minutes),
            "days": available,
        }

    return {
        "metadata": {"cost_components": objective | {"total_extra_time": "HARD"}},
        "days": days,
        "terminal_points": _homes(1),
        "services": [
            {"id": str(level), "type": "care", "level": level, "default_duration": 30}
            for level in (1, 2)
        ],
        "caregivers": [
            caregiver(0, "2", 150),
            caregiver(1, "1", random.choice((90, 120))),
            caregiver(2, random.choice("12"), 120, sorted(random.sample(range(days), 2))),
        ],
        "patients": [patient(number) for number in range(5)],
        "distances": [
            [3 if a == b else random.randint(6, 20) for b in range(towns)] for a in range(towns)
        ],
    }


def fixed_jobs(random, seed):
    days, caregivers = 3, 5
    traits = ("female", "drives", "cooks", "smokes")

    def visit(hour, hours, count, sleep_in=False):
        return {
            "id": f"at{hour}",
            "days": sorted(random.sample(range(days), count)),
            "time_windows": [(60 * hour, 60 * hour)],
            "required_services": [{"service": "care", "duration": 60 * hours}],
            "sleep_in": sleep_in,
        }

    needs = [
        [visit(7, 8, 2), visit(15, 8, 2, sleep_in=True)],
        [visit(random.randint(6, 9), random.randint(1, 3), 2), visit(random.randint(17, 20), 2, 2)],
        [visit(random.randint(10, 15), random.randint(2, 5), 3)],
        [visit(random.randint(21, 23), random.randint(2, 6), 2)],
    ]
    weights = {"strict_preferences": 1e6, "soft_preferences": 1, "weekly_overtime": 1}
    weights |= {"travel_time": 1, "overtime_continuity": 6e6 * (seed % 2)}
    return {
        "metadata": {"cost_components": weights | HARD_TIMES},
        "days": days,
        "rules": {
            "contract_counts": "service",
            "go_home_after": random.choice((180, 420)),
            "daily_rest": 480,
            "max_daily_service": random.choice((600, 960)),
            "weekend_days": [2],
        },
        "terminal_points": _homes(caregivers),
        "services": [{"id": "care"}],
        "caregivers": [
            {
                "id": f"c{n}",
                "abilities": ["care"],
                "departing_point": f"home{n}",
                "shifts": [{"day": 0, "start": 0, "end": (days + 1) * DAY}],
                "regular_time": 720,
                "max_time": random.choice((1200, 1440, 1920)),
                "traits": [trait for trait in traits if random.random() < 0.6],
                "works_nights": (nights := n < 3 or random.random() < 0.5),
                "works_sleep_ins": nights and (n < 2 or random.random() < 0.5),
                "works_weekends": n < 4 or random.random() < 0.5,
            }
            for n in range(caregivers)
        ],
        "patients": [
            {
                "id": f"p{n}",
                "distance_matrix_index": caregivers + n,
                "visits": visits,
                "strict_preferences": {random.choice(traits[:2]): random.random() < 0.8},
                "soft_preferences": {trait: random.random() < 0.5 for trait in traits[2:]},
                "pays_overtime": random.random() < 0.6,
            }
            for n, visits in enumerate(needs)
        ],
        "distances": [
            [15 * math.ceil(cell / 15) for cell in row]
            for row in _minutes(random, caregivers + len(needs), 60)
        ],
    }


def recurring(random, _seed):
    days, patients = 3, 5
    periods = {"morning": (420, 900), "evening": (1020, 1260)}

    def visit(name):
        period = random.choice(("morning", "morning", "morning", "evening"))
        start, end = periods[period]
        duration, frequency = random.choice((30, 60, 90, 120)), random.choice((1, 2, 2, 3))
        length = duration + random.choice((15, 30, 90))
        opens = random.randrange(start, end - length + 1, 15)
        options = list(combinations(range(days), frequency))
        service = random.choice(("basic", "basic", "treatment", "cleaning"))
        return {
            "id": name,
            "optional": True,
            "frequency": frequency,
            "patterns": [
                [{"day": day, "period": period} for day in chosen]
                for chosen in random.sample(options, min(2, len(options)))
            ],
            "time_windows": [(opens, opens + length)],
            "required_services": [{"service": service, "duration": duration}],
        }

    def caregiver(number, abilities):
        return {
            "id": f"c{number}",
            "abilities": abilities,
            "departing_point": "home0",
            "shifts": [
                {"day": day, "start": start, "end": end}
                for day in range(days)
                for start, end in periods.values()
                if day == number or random.random() < 0.7
            ],
            "lunch_break": True,
            "regular_time": random.choice((300, 600, 900)),
            "overtime_price": random.randint(1, 3),
        }

    weights = {"unscheduled_visits": 500, "loyalty": 40, "weekly_overtime": 1, "travel_time": 1}
    return {
        "metadata": {"cost_components": weights | HARD_TIMES, "time_window_met": "at_service_end"},
        "days": days,
        "periods": [{"id": name, "start": s, "end": e} for name, (s, e) in periods.items()],
        "lunch_breaks": {"start": 570, "end": 750, "min_duration": 30, "due_after": 240},
        "terminal_points": _homes(1),
        "services": [
            {"id": "basic", "type": "nursing", "level": 1},
            {"id": "treatment", "type": "nursing", "level": 2},
            {"id": "cleaning", "type": "household", "level": 1},
        ],
        "caregivers": [caregiver(0, ["treatment"]), caregiver(1, ["basic", "cleaning"])],
        "patients": [
            {
                "id": f"p{n}",
                "distance_matrix_index": 1 + n,
                "visits": [visit(f"v{k}") for k in range(1 + (n == 0))],
            }
            for n in range(patients)
        ],
        "distances": _minutes(random, 1 + patients, 30),
    }


WEEKS = {"teams": teams, "care-plans": care_plans, "fixed-jobs": fixed_jobs, "recurring": recurring}


def small_week(kind, seed):
    week = WEEKS[kind](Random(f"{kind} {seed}"), seed)
    week["metadata"]["published_rules"] = True
    return week
