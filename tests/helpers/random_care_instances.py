"""Seeded small instances that mix the rules of real care with all other features."""

import random

from random_instances import FEATURES, Draw, chosen_features, random_instance

from hhc_gpu.model.costs import HARD
from hhc_gpu.model.horizon import task_count
from hhc_gpu.model.instance import LEAVE_OUT_COSTS
from hhc_gpu.model.patients import VISIT_KEYS
from hhc_gpu.model.priorities import PRIORITIES
from hhc_gpu.model.shifts import all_shifts

CARE_FEATURES = frozenset(
    {
        *("rounds", "time_between", "after", "critical", "priority", "no_prices", "may_overlap"),
        *("patient_absences", "caregiver_absences", "enrolment", "history", "priorities"),
        *("transport", "transport_tables", "parking", "shared_places", "own_time"),
        *("stretches", "open_breaks", "short_nights", "past_midnight", "guaranteed"),
        *("spread", "rounding"),
    }
)
# Features that do nothing without others.
NEEDS = {
    "time_between": {"rounds"},
    "after": {"rounds"},
    "may_overlap": {"rounds"},
    "no_prices": {"optional"},
    "transport_tables": {"transport"},
    "stretches": {"due_breaks"},
    "open_breaks": {"breaks"},
    "short_nights": {"daily_rest", "shifts"},
    "past_midnight": {"night_shifts"},
}


def random_care_instance(
    seed, *, patients=None, caregivers=None, days=None, without=(), only=None, published=None
):
    """As `random_instance`, with the CARE_FEATURES too. A quarter keep the published rules."""
    rng = random.Random(f"care {seed}")
    if only is None:
        features = chosen_features(rng, FEATURES, (), None)
        features |= {name for name in sorted(CARE_FEATURES) if rng.random() < 0.4}
    else:
        features = set(only)
    assert features | set(without) <= FEATURES | CARE_FEATURES
    features = features.union(*(NEEDS.get(name, ()) for name in features)) - set(without)
    sizes = (
        patients or rng.randint(2, 5),
        caregivers or rng.randint(2, 4),
        days or rng.choice([1, 2, 2, 3, 4]),
    )
    published = rng.random() < 0.25 if published is None else published
    return CareDraw(rng, features, *sizes, published).valid_instance()


class CareDraw(Draw):
    def data(self):
        rng, data, size = self.rng, super().data(), len(self.patients) + 2
        if "transport" in self.features and ("estimate" in self.features or rng.random() < 0.5):
            speeds = {"cycling_speed_kmh": rng.choice([14, 20]), "walking_speed_kmh": 9.5}
            data["travel_estimate"] = data.get("travel_estimate", {}) | speeds
        for kind in ("cycling", "walking") if "distances" in data else ():
            if self.use("transport_tables", 0.7):
                data[f"{kind}_distances"] = self.matrix(size)
                if "kilometres" in data and rng.random() < 0.5:
                    data[f"{kind}_kilometres"] = self.matrix(size)
        if rule := data.get("lunch_breaks"):
            if "open_breaks" in self.features:
                for key in rng.choice([("start", "end"), ("start", "end"), ("start",), ("end",)]):
                    del rule[key]
            if "stretches" in self.features:
                rule["due_after"] = self.time(70, 240)
        return data

    def mended(self, data):
        instance = super().mended(data)
        if "history" not in self.features:
            return instance
        data["history"] = {
            "work": [self.earlier_work(name) for name in self.some(self.caregivers)],
            "visits": [
                self.earlier_visit(patient, visit)
                for patient in instance.patients
                for visit in patient.all_visits()
                if self.rng.random() < 0.7
            ],
        }
        return super().mended(data)

    def earlier_work(self, name):
        end = self.time(-500, 300) if self.rng.random() < 0.9 else None
        work = {"caregiver": name, "days_in_a_row": self.rng.randint(0, 2), "last_end": end}
        if end is not None and self.rng.random() < 0.3:
            work["stretch_start"] = round(end - self.time(20, 300), 3)
        return work

    def earlier_visit(self, patient, visit):
        start = self.time(*self.rng.choice([(450, 900), (1200, 1850)]))
        return {
            "patient": patient.id,
            "visit": visit.id,
            "period": self.rng.choice(self.periods or [None]),
            "start": start,
            "end": round(start + self.time(15, 45), 3),
        }

    def place(self, index):
        if self.use("shared_places", 0.3):
            index = self.rng.randrange(3)
            if "estimate" in self.features:
                return {"location": [9 + index / 50, 45]}
        return super().place(index)

    def matrix(self, size):
        table = super().matrix(size)
        if "transport" in self.features:  # A walker takes six times as long as these.
            table = [[round(minutes / 3) for minutes in row] for row in table]
        if self.use("shared_places"):
            a, b = self.rng.sample(range(size), 2)
            table[a][b] = table[b][a] = 0
        return table

    def metadata(self, data):
        rng, metadata = self.rng, super().metadata(data)
        weights = metadata["cost_components"]
        if "priorities" in self.features:
            metadata["priorities"] = rng.choice(list(PRIORITIES))
            weights = {name: weight for name, weight in weights.items() if rng.random() < 0.2}
        if self.published and self.days == 1 and "due_breaks" not in self.features:
            weights.setdefault("missed_lunch_break", 100)  # An unused shift is owed one.
        elif self.use("stretches") or self.use("open_breaks"):
            weights.pop("missed_lunch_break", None)
        for name in LEAVE_OUT_COSTS:
            if self.use("no_prices", 0.8):
                weights.pop(name, None)
            elif self.use("optional", 0.1):
                weights[name] = HARD
        for feature, name in (("spread", "start_spread"), ("guaranteed", "unused_guaranteed_time")):
            if feature in self.features:
                weights[name] = rng.choice([0.5, 1, 3])
        if "moved_time" in weights:
            weights["moved_services"] = 7
        return metadata | {"cost_components": weights}

    def rules(self):
        rules = super().rules()
        for feature, key, value in (
            ("may_overlap", "visits_may_overlap", True),
            ("own_time", "commute", "own_time"),
            ("parking", "parking_time", self.time(1, 9)),
            ("rounding", "round_starts_to", self.rng.choice([5, 5, 10, 15, 15, 30])),
            ("short_nights", "daily_rest", self.time(540, 840)),
            ("past_midnight", "weekend_days", [self.rng.randrange(self.days)]),
        ):
            if feature in self.features:
                rules[key] = value
        return rules

    def caregiver(self, name):
        caregiver = super().caregiver(name) | self.presence("caregiver_absences")
        if "transport" in self.features:
            caregiver["transport"] = self.rng.choice(["car", "bicycle", "foot"])
        if self.use("guaranteed", 0.7):
            hours = self.time(30, 250 * self.days)
            caregiver["guaranteed_time"] = min(hours, caregiver.get("max_time", hours))
        if self.use("past_midnight"):
            caregiver["works_weekends"] = False
        return caregiver

    def shifts(self, day):
        shifts = super().shifts(day)
        if self.use("short_nights", 0.6) and shifts[-1]["end"] < 1200:
            shifts[-1]["end"] = self.time(1250, 1420)
        for shift in shifts:
            if self.use("own_time", 0.3):
                shift["earliest_departure"] = round(shift["start"] + self.time(-20, 60), 3)
        return shifts

    def presence(self, absences):
        rng, keys = self.rng, {}
        if self.use(absences):
            keys["absences"] = [self.absence() for _ in range(rng.choice([1, 1, 2]))]
        if self.use("enrolment", 0.25):
            keys["first_day"] = rng.randint(-1, self.days - 1)
        if self.use("enrolment", 0.25):
            keys["last_day"] = rng.randint(keys.get("first_day", -1), self.days)
        return keys

    def absence(self):
        day = self.rng.choice([-1, self.days, *range(self.days), *range(self.days)])
        if self.rng.random() < 0.2:
            return {"day": day}
        start, end = self.window(380, 1050, 10, self.rng.choice([60, 150, 1500]))
        return {"day": day, "start": start, "end": end}

    def patient(self, name, index):
        rng, patient = self.rng, super().patient(name, index)
        if self.use("rounds", 0.7):
            kept = {key: patient[key] for key in patient.keys() - VISIT_KEYS - {"care_patterns"}}
            patient = dict(sorted(kept.items())) | {"visits": self.calls()}
            patient.pop("max_visits_per_day", None)
        if self.use("time_between", 0.6):
            patient["time_between_visits"] = self.time(0, rng.choice([60, 60, 200, 700]))
        if self.use("priority", 0.3):
            patient["priority"] = rng.randint(1, 3)
        return patient | self.presence("patient_absences")

    def visit(self):
        rng, visit = self.rng, super().visit()
        if self.use("past_midnight", 0.3):
            visit["time_windows"] = [self.window(1380, 1500, 0, 120)]
        elif self.use("short_nights", 0.3) and not self.periods:
            visit["time_windows"] = [self.window(1150, 1320, 0, 90)]
        if self.use("after", 0.1):
            visit["after"] = {"visit": "", **self.gap(1300, 1440)}
        if self.use("priority"):
            visit["priority"] = rng.choice([1, 2, 3, 7, 9])
        return visit | {"time_critical": self.use("critical", 0.4)}

    def calls(self):
        """Two or three visits on much the same days, whose windows are close."""
        rng, visits, opens = self.rng, [], self.rng.randint(430, 620)
        days = sorted(self.some(range(self.days)))
        count = rng.choice([2, 2, 3])
        for n in range(count):
            visit = {"id": f"v{n}", "optional": self.use("optional", 0.3), **self.visit()}
            visit.pop("after", None)
            if rng.random() < 0.75:
                for key in ("frequency", "patterns", "pins"):
                    visit.pop(key, None)
                visit["days"] = days
                visit["time_windows"] = [self.window(opens, opens + 30, rng.choice([0, 60]), 180)]
                if self.use("pins", 0.15):
                    visit["pins"] = [self.pin(visit | {"days": [{"day": day} for day in days]})]
            if self.use("after", 0.6):
                named = n - 1 if n and rng.random() < 0.8 else rng.randrange(count)
                gap = self.gap(30, 200) if named < n else self.gap(1050, 1440)
                visit["after"] = {"visit": f"v{named}", **gap}
            visits.append(visit)
            opens += rng.choice([0, 40, 120, 220])
        return visits

    def gap(self, low, high):
        least, most = self.window(low, high, 0, 150)
        return {"min": least, "max": self.rng.choice([None, most])}


CARE_SEEDS = 1000  # `any_random_instance` takes seeds from here on for the rules of real care.


def any_random_instance(seed):
    """One in which absences leave something to search."""
    if seed < CARE_SEEDS:
        return random_instance(seed)
    instance = random_care_instance(seed - CARE_SEEDS)
    is_empty = not task_count(instance) or not all_shifts(instance)
    return any_random_instance(seed + CARE_SEEDS) if is_empty else instance


def seeds_of_both_kinds(count):
    return [*range(count), *range(CARE_SEEDS, CARE_SEEDS + count)]
