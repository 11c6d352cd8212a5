"""Small instances that come with a valid plan which serves everyone.

Routes and times are drawn first. A random choice of hard rules is then fitted tightly around them,
so that few other plans are valid, and a part of the plan often is not.
"""

from dataclasses import dataclass, field
from itertools import pairwise
from random import Random

from hhc_gpu.model import Instance, Plan, Route, Stop
from hhc_gpu.model.base import DAY

RULES = (
    "windows",
    "waiting",
    "shift ends",
    "min_time",
    "max_time",
    "contracts",
    "daily rest",
    "breaks",
    "simultaneous",
    "sequential",
    "skills",
    "max_caregivers",
    "patterns",
    "one-way travel",
)
HARD_COMPONENTS = {
    "windows": "total_tardiness",
    "waiting": "total_waiting_time",
    "shift ends": "total_extra_time",
}
SERVICES = ("wash", "feed", "inject", "dress")
OFFICE = 0  # Its row in the matrix. Patient pN has row N.
BREAK = 20
LONG_LEG = 300


def planted(seed):
    """An instance and a valid plan for it."""
    return _Draft(seed).finish()


def planted_rules(seed):
    """The names in RULES that were chosen for this seed."""
    return _Draft(seed).rules


@dataclass
class _Tour:
    """One caregiver's day. `free` is when they can leave the last of `places`."""

    free: int
    departure: int = 0
    back: int = 0
    places: list = field(default_factory=lambda: [OFFICE])
    stops: list = field(default_factory=list)

    @property
    def span(self):
        return self.back - self.departure


class _Draft:
    def __init__(self, seed):
        self.random = random = Random(f"planted {seed}")
        share = random.choice((0.25, 0.5, 0.75))
        self.rules = {rule for rule in RULES if random.random() < share}
        self.most_slack = random.choice((0, 5, 20))
        self.days = random.randint(1, 3)
        self.staff = [f"c{n + 1}" for n in range(random.randint(1, 4))]
        rows = range(random.randint(2, 14) + 1)
        self.travel = [[0 if a == b else random.randint(5, 15) for b in rows] for a in rows]
        if "one-way travel" not in self.rules:
            points = [(random.randint(0, 10), random.randint(0, 10)) for _ in rows]
            self.travel = [
                [abs(x - u) + abs(y - v) + (a != b) for b, (u, v) in enumerate(points)]
                for a, (x, y) in enumerate(points)
            ]
        self.tours = {
            (name, day): _Tour(random.randrange(420, 541, 10))
            for name in self.staff
            for day in range(self.days)
        }
        self.takes_breaks = [c for c in self.staff if "breaks" in self.rules and self.often()]
        self.patients = [self.patient(row) for row in rows[1:]]

    def often(self):
        return self.random.random() < 0.7

    def slack(self):
        return self.random.randint(0, self.most_slack)

    def patient(self, row):
        """Append a new patient's visits to some routes, and state what they need to match."""
        random = self.random
        days = sorted(random.sample(range(self.days), random.randint(1, self.days)))
        links = [link for link in ("simultaneous", "sequential") if link in self.rules]
        link = random.choice(links) if links and random.random() < 0.4 else None
        teams = [self.team(day, 2 if link else 1) for day in days]
        if link and min(map(len, teams)) < 2:
            link, teams = None, [team[:1] for team in teams]
        needs = [
            {"service": service, "duration": random.choice((10, 15, 20, 30))}
            for service in random.sample(SERVICES, len(teams[0]))
        ]
        lag = random.randint(10, 40) if link == "sequential" else 0
        starts = []
        for day, team in zip(days, teams, strict=True):
            tours = [self.tours[name, day] for name in team]
            arrivals = [tour.free + self.travel[tour.places[-1]][row] for tour in tours]
            start = max(arrivals)
            if "waiting" not in self.rules:
                start += random.choice((0, 0, 5, 20))
            for n, (name, tour, need) in enumerate(zip(team, tours, needs, strict=True)):
                self.serve(name, tour, row, need, start + n * lag)
                starts.append(start + n * lag)
        visit = {
            "id": "care",
            "required_services": needs,
            "time_windows": [(min(starts) - self.slack(), max(starts) + max(1, self.slack()))],
            **self.choice_of_days(days),
        }
        if link:
            visit["synchronization"] = {"type": link}
        if lag:
            visit["synchronization"]["distance"] = (max(0, lag - self.slack()), lag + self.slack())
        patient = {"id": f"p{row}", "distance_matrix_index": row, "visits": [visit]}
        if "max_caregivers" in self.rules:
            patient["max_caregivers"] = len({name for team in teams for name in team})
        return patient

    def team(self, day, size):
        """Up to `size` caregivers who can meet at a visit."""
        lead, *others = self.random.sample(self.staff, len(self.staff))
        if "waiting" in self.rules:
            # Only someone who has not set out yet can join the lead without a wait.
            lead_free = self.tours[lead, day].free
            others = [
                name
                for name in others
                if not self.tours[name, day].stops and self.tours[name, day].free + 25 <= lead_free
            ]
        return [lead, *others][:size]

    def serve(self, name, tour, row, need, start):
        if not tour.stops:
            tour.departure = start - self.travel[OFFICE][row]
        tour.free = start + need["duration"]
        keys = {"patient": f"p{row}", "start": start, "end": tour.free}
        tour.stops.append(Stop(visit="care", service=need["service"], **keys))
        if name in self.takes_breaks and len(tour.places) == 1:
            keys |= {"start": tour.free, "end": tour.free + BREAK}
            tour.stops.append(Stop(service="lunch_break", **keys))
            tour.free += BREAK
        tour.places.append(row)
        tour.back = tour.free + self.travel[row][OFFICE]

    def choice_of_days(self, days):
        if "patterns" not in self.rules:
            return {"days": days}
        if not self.often():
            return {"frequency": len(days)}
        other = sorted(self.random.sample(range(self.days), len(days)))
        return {"patterns": sorted([days] if other == days else [days, other])}

    def caregiver(self, name):
        tours = {day: self.tours[name, day] for day in range(self.days)}
        worked = {day: tour for day, tour in tours.items() if tour.stops}
        caregiver = {"id": name, "abilities": SERVICES, "departing_point": "office"}
        if not worked:
            return caregiver | {"working_shift": (480, 600)}
        caregiver["shifts"] = [self.shift(day, tour) for day, tour in worked.items()]
        caregiver["lunch_break"] = name in self.takes_breaks
        if "skills" in self.rules:
            given = {stop.service for tour in worked.values() for stop in tour.stops}
            caregiver["abilities"] = [service for service in SERVICES if service in given]
        if "contracts" in self.rules:
            caregiver["max_time"] = sum(tour.span for tour in worked.values()) + self.slack()
        return caregiver

    def shift(self, day, tour):
        shift = {
            "day": day,
            "start": tour.departure - self.slack(),
            "end": tour.back + self.slack(),
        }
        if "min_time" in self.rules:
            shift["min_time"] = max(0, tour.span - self.slack())
        if "max_time" in self.rules:
            shift["max_time"] = tour.span + self.slack()
        return shift

    def lengthen_unused_legs(self, tours):
        """Most legs that the plan does not drive become too long for any shift."""
        driven = {leg for tour in tours for leg in pairwise([*tour.places, OFFICE])}
        for a, row in enumerate(self.travel):
            for b in range(len(row)):
                if a != b and (a, b) not in driven and self.random.random() < 0.9:
                    row[b] = LONG_LEG

    def daily_rest(self, worked):
        """Nearly the longest rest that fits both the working days and the nights between them."""
        limits = [DAY - (tour.free - tour.stops[0].start) for tour in worked.values()]
        limits += [
            DAY + worked[name, day + 1].departure - tour.back
            for (name, day), tour in worked.items()
            if (name, day + 1) in worked
        ]
        return min(limits) - self.slack()

    def finish(self):
        worked = {key: tour for key, tour in self.tours.items() if tour.stops}
        if "one-way travel" in self.rules:
            self.lengthen_unused_legs(worked.values())
        weights = {"travel_time": 1}
        for rule, component in HARD_COMPONENTS.items():
            weights[component] = "HARD" if rule in self.rules else 1
        data = {
            "metadata": {"cost_components": weights},
            "days": self.days,
            "terminal_points": [{"id": "office", "distance_matrix_index": OFFICE}],
            "services": [{"id": service} for service in SERVICES],
            "caregivers": [self.caregiver(name) for name in self.staff],
            "patients": self.patients,
            "distances": self.travel,
        }
        if "daily rest" in self.rules:
            data["rules"] = {"daily_rest": self.daily_rest(worked)}
        breaks = [s for tour in worked.values() for s in tour.stops if s.service == "lunch_break"]
        if breaks:
            data["lunch_breaks"] = {
                "start": min(stop.start for stop in breaks) - self.slack(),
                "end": max(stop.end for stop in breaks) + self.slack(),
                "min_duration": BREAK,
            }
        routes = [
            Route(caregiver_id=name, day=day, stops=tour.stops)
            for (name, day), tour in worked.items()
        ]
        return Instance.model_validate(data), Plan(routes=routes)
