"""Seeded small instances that use every feature of the model in free combination."""

import random

from random_plans import random_plan

from hhc_gpu.diagnosis.pins import pin_problems
from hhc_gpu.model import Instance
from hhc_gpu.model.costs import COMPONENT_TABLE, COMPONENTS, HARD
from hhc_gpu.model.plan import BREAK
from hhc_gpu.model.shifts import dated_shifts
from hhc_gpu.model.validation import problems

FEATURES = frozenset(
    {
        *("fractions", "estimate", "kilometres", "at_end", "leave_at_start", "calendar", "hard"),
        *("periods", "levels", "no_hours", "shifts", "split_shifts", "night_shifts", "min_time"),
        *("span_limits", "contracts", "willingness", "traits", "breaks", "due_breaks"),
        *("go_home", "daily_rest", "daily_service", "consecutive_days", "sleep_ins"),
        *("links", "teams", "same_caregiver", "repeated_services", "several_windows", "wishes"),
        *("visits", "frequencies", "patterns", "care_patterns", "patient_limits", "optional"),
        *("preferences", "pins", "baseline", "now"),
    }
)
# Leaving visits out always brings these to zero, so a plan can break no rule but `unserved`.
SAFELY_HARD = (
    *("total_tardiness", "highest_tardiness", "total_extra_time", "working_time"),
    *("total_waiting_time", "max_waiting_time", "daily_overtime", "weekly_overtime"),
    *("chargeable_overtime", "soft_preferences", "loyalty", "continuity"),
    *("outside_preferred_window", "moved_time", "changed_caregivers", "changed_days"),
)
COUNTS = (
    *[name for name, component in COMPONENT_TABLE.items() if component.hard_by_default][:-1],
    *("shifts_used", "loyalty", "continuity", "overtime_continuity", "max_utilisation"),
    *("min_utilisation", "changed_caregivers", "changed_days", "dropped_visits"),
)
# With these, there may be no valid route that has the break.
AGAINST_A_BEGUN_BREAK = {
    *("hard", "span_limits", "contracts", "min_time", "willingness", "caregiver_absences"),
    *("history", "transport", "stretches", "past_midnight"),
}
SERVICES = ("s0", "s1", "s2")
TRAITS = ("smokes", "drives")


def random_instance(seed, *, patients=None, caregivers=None, days=None, without=(), only=None):
    """A valid instance with a random choice of the FEATURES, less `without`; or just with `only`.

    Its pins do not contradict each other as far as `pin_problems` sees. Unless a break has begun
    before `now`, the empty plan breaks no rule but `unserved`. About half of the seeds keep the
    published rules.
    """
    rng = random.Random(seed)
    features = chosen_features(rng, FEATURES, without, only)
    sizes = (
        patients or rng.randint(2, 7),
        caregivers or rng.randint(2, 4),
        days or rng.choice([1, 1, 2, 3, 4]),
    )
    published = random.Random(f"published {seed}").random() < 0.5
    return Draw(rng, features, *sizes, published).valid_instance()


def chosen_features(rng, known, without, only):
    assert set(without) | set(only or ()) <= known
    share = rng.choice([0.15, 0.35, 0.6])
    chosen = {name for name in sorted(known) if rng.random() < share}
    return (chosen if only is None else set(only)) - set(without)


class Draw:
    def __init__(self, rng, features, patients, caregivers, days, published):
        self.rng, self.features, self.days, self.published = rng, features, days, published
        self.patients = [f"p{n}" for n in range(patients)]
        self.caregivers = [f"c{n}" for n in range(caregivers)]
        self.periods = ["am", "pm"] if "periods" in features else []

    def use(self, feature, chance=0.5):
        return feature in self.features and self.rng.random() < chance

    def time(self, low, high):
        fraction = self.rng.randrange(1000) / 1000 if "fractions" in self.features else 0
        return round(self.rng.randint(low, high) + fraction, 3)

    def window(self, first, last, shortest, longest):
        start = self.time(first, last)
        return [start, round(start + self.time(shortest, longest), 3)]

    def some(self, items, least=1):
        return self.rng.sample(list(items), self.rng.randint(least, len(items)))

    def place(self, index):
        if "estimate" in self.features:
            return {"location": [self.rng.uniform(9, 9.15), self.rng.uniform(45, 45.1)]}
        return {"distance_matrix_index": index}

    def valid_instance(self):
        for _ in range(200):
            instance = self.instance()
            if not (found := problems(instance) or pin_problems(instance)):
                return instance
        raise AssertionError(f"no valid instance was drawn: {found}")

    def instance(self):
        data = self.data()
        instance = self.mended(data)
        if self.features & {"baseline", "now"} and not problems(instance):
            data["baseline"] = self.baseline(instance, data)
            instance = Instance(**data)
        return instance

    def data(self):
        rng, size = self.rng, len(self.patients) + 2
        data = {
            "days": self.days,
            "terminal_points": [{"id": f"t{n}", **self.place(n)} for n in range(2)],
            "services": [{"id": s, "default_duration": self.time(15, 45)} for s in SERVICES],
            "caregivers": [self.caregiver(name) for name in self.caregivers],
            "patients": [
                self.patient(name, n if rng.random() < 0.85 else rng.randrange(size))
                for n, name in enumerate(self.patients, 2)
            ],
            "rules": self.rules(),
        }
        if self.periods:
            data["periods"] = [
                {"id": "am", "start": 420, "end": 720},
                {"id": "pm", "start": 720, "end": 1080},
            ]
        if "levels" in self.features:
            for level, service in enumerate(data["services"][:2]):
                service.update(type="nursing", level=level)
        if "estimate" in self.features:
            data["travel_estimate"] = {"speed_kmh": rng.choice([25, 40])}
        else:
            data["distances"] = self.matrix(size)
            if "kilometres" in self.features:
                data["kilometres"] = self.matrix(size)
        if self.features & {"breaks", "due_breaks"}:
            start, end = self.window(600, 720, 60, 180)
            data["lunch_breaks"] = {"start": start, "end": end, "min_duration": self.time(15, 40)}
            if "due_breaks" in self.features:
                data["lunch_breaks"]["due_after"] = self.time(60, 300)
        return data | {"metadata": self.metadata(data)}

    def mended(self, data):
        """Draws again the patients whose keys contradict each other."""
        for _ in range(20):
            instance = Instance(**data)
            found = problems(instance) or pin_problems(instance)
            wrong = sorted({p.path[1] for p in found if p.path[0] == "patients"})
            if not wrong:
                break
            for n in wrong:
                data["patients"][n] = self.patient(self.patients[n], n + 2)
        return instance

    def matrix(self, size):
        """Asymmetric, with legs longer than a detour and some travel inside a place."""
        longest = self.rng.choice([25, 70])
        return [
            [self.time(1, longest) if a != b else self.rng.choice([0, 0, 3]) for b in range(size)]
            for a in range(size)
        ]

    def metadata(self, data):
        rng, share, weights = self.rng, self.rng.choice([0.2, 0.5, 0.9]), {"travel_time": 1}
        for name in COMPONENTS:
            if rng.random() < (0.8 if name == "total_tardiness" else share):
                weights[name] = rng.choice([20, 100, 500] if name in COUNTS else [0.5, 1, 2, 5])
            if name in SAFELY_HARD and self.use("hard", 0.5 if "tardiness" in name else 0.15):
                weights[name] = HARD
        if "distances" in data and "kilometres" not in data:
            weights.pop("travel_distance", None)
        if self.days == 1 and "due_breaks" not in self.features:
            weights.setdefault("missed_lunch_break", 100)
        return {
            "cost_components": weights,
            "published_rules": self.published or None,
            "time_window_met": f"at_service_{'end' if 'at_end' in self.features else 'start'}",
            "leave_at_shift_start": "leave_at_start" in self.features,
            "start_date": f"2026-03-0{rng.randint(4, 8)}" if "calendar" in self.features else None,
        }

    def rules(self):
        rules = {"contract_counts": self.rng.choice(["span", "service"])}
        for feature, key, value in (
            ("go_home", "go_home_after", self.time(40, 180)),
            ("daily_rest", "daily_rest", self.time(600, 1200)),
            ("daily_service", "max_daily_service", self.time(50, 150)),
            ("consecutive_days", "max_consecutive_days", self.rng.randint(1, 2)),
            ("sleep_ins", "sleep_in_rest", self.time(60, 480)),
            ("willingness", "night_start", self.time(780, 1380)),
            ("willingness", "night_end", self.time(300, 560)),
        ):
            if feature in self.features:
                rules[key] = value
        if self.use("willingness"):
            rules["weekend_days"] = [self.rng.randrange(self.days)]
        return rules

    def caregiver(self, name):
        rng = self.rng
        caregiver = {
            "id": name,
            "abilities": self.some(SERVICES, rng.choice([1, 2, 3])),
            "departing_point": rng.choice(["t0", "t1"]),
            "arrival_point": rng.choice([None, "t0", "t1"]),
            "lunch_break": self.use("breaks", 0.7) or self.use("due_breaks", 0.7),
            "traits": self.some(TRAITS, 0) if "traits" in self.features else [],
        }
        days = sorted(self.some(range(self.days), max(self.days - 1, 1)))
        listed = {"shifts", "split_shifts", "night_shifts", "min_time", "span_limits"}
        if self.features & listed and rng.random() < 0.8:
            caregiver["shifts"] = [shift for day in days for shift in self.shifts(day)]
        else:
            caregiver["days"] = rng.choice([None, days])
            if not self.use("no_hours"):
                caregiver["working_shift"] = self.window(380, 540, 300, 600)
        if self.use("contracts", 0.8):
            caregiver["regular_time"] = self.time(20, 150 * self.days)
            caregiver["overtime_price"] = rng.choice([0, 1, 1.5, 3])
        if self.use("contracts"):
            caregiver["max_time"] = self.time(120, 400 * self.days)
        for key in ("works_nights", "works_weekends", "works_sleep_ins"):
            caregiver[key] = not self.use("willingness", 0.35)
        return caregiver

    def shifts(self, day):
        hours = [self.window(380, 540, 300, 600)]
        if self.use("split_shifts"):
            hours = [self.window(380, 480, 180, 240), self.window(730, 800, 180, 360)]
        elif self.use("night_shifts"):
            hours = [[self.time(600, 1300), self.time(1500, 1810)]]
        shifts = [{"day": day, "start": start, "end": end} for start, end in hours]
        for shift in shifts:
            if self.use("min_time", 0.7):
                shift["min_time"] = self.time(60, 170)
            if self.use("span_limits", 0.7):
                shift["regular_time"] = self.time(40, 240)
            if self.use("span_limits"):
                shift["max_time"] = self.time(180, 420)
        return shifts

    def patient(self, name, index):
        rng = self.rng
        patient = {"id": name, **self.place(index), "optional": self.use("optional", 0.3)}
        if self.use("visits") or (self.days > 1 and self.use("care_patterns")):
            patient["visits"] = [
                {"id": f"v{n}", "optional": self.use("optional", 0.4), **self.visit()}
                for n in range(rng.randint(1, 2))
            ]
            if self.use("care_patterns", 0.7):
                sizes = {v["id"]: rng.randint(1, min(self.days, 2)) for v in patient["visits"]}
                patient["care_patterns"] = [
                    {visit: self.slots(size) for visit, size in sizes.items()} for _ in range(2)
                ]
                for visit in patient["visits"]:
                    for key in ("days", "frequency", "patterns", "pins"):
                        visit.pop(key, None)
        else:
            patient.update(self.visit())
        if self.use("preferences", 0.3):
            patient["preferred_caregivers"] = self.some(self.caregivers)
        if self.use("preferences", 0.3):
            patient["incompatible_caregivers"] = [rng.choice(self.caregivers)]
        for key, chance in (("strict_preferences", 0.25), ("soft_preferences", 0.6)):
            if self.use("traits", chance):
                patient[key] = {trait: rng.random() < 0.5 for trait in self.some(TRAITS)}
        for key in ("max_visits_per_day", "max_caregivers"):
            if self.use("patient_limits", 0.4):
                patient[key] = rng.randint(1, 2)
        patient["pays_overtime"] = self.use("contracts")
        return patient

    def slots(self, number):
        every = [
            {"day": day, "period": period}
            for day in range(self.days)
            for period in self.periods or [None]
        ]
        return self.rng.sample(every, min(number, len(every)))

    def visit(self):
        rng, visit = self.rng, self.needs()
        if self.use("night_shifts", 0.3):
            visit["time_windows"] = [self.window(*rng.choice([(0, 200), (1250, 1500)]), 0, 120)]
        elif self.use("several_windows", 0.6):
            starts = rng.sample([440, 560, 700, 850], rng.randint(2, 3))
            visit["time_windows"] = [self.window(s, s + 60, 20, 110) for s in starts]
        elif rng.random() < 0.9:
            visit["time_windows"] = [self.window(420, 860, rng.choice([0, 60]), 240)]
        if self.use("wishes"):
            visit["preferred_window"] = self.window(450, 900, 0, 90)
        visit["sleep_in"] = self.use("sleep_ins", 0.25)
        size = rng.randint(1, min(self.days, 3))
        if self.use("patterns", 0.4):
            visit["patterns"] = [self.slots(size) for _ in range(rng.randint(1, 3))]
        elif self.use("frequencies"):
            visit["frequency"] = size
            visit["days"] = rng.choice([[], self.slots(size + 1)])
        elif rng.random() < 0.6:
            visit["days"] = self.slots(rng.choice([1, size]))
        if self.use("pins", min(0.35, 2 / len(self.patients))):
            visit["pins"] = [self.pin(visit) for _ in range(rng.choice([1, 1, 1, 2]))]
        return visit

    def needs(self):
        rng, count = self.rng, 1
        if self.use("links", 0.4) or self.use("same_caregiver", 0.3):
            count = rng.choice([2, 2, 2, 3])
        draw = rng.choices if "repeated_services" in self.features else rng.sample
        needs = [
            {"service": service, "duration": rng.choice([None, self.time(10, 60)])}
            for service in draw(SERVICES, k=count)
        ]
        team = self.use("teams", 0.3) and len(self.caregivers) > count
        if team:
            rng.choice(needs)["caregivers"] = 2
        if count == 1:
            return {"required_services": needs}
        link = {"type": rng.choice(["simultaneous", "sequential", "independent"])}
        if link["type"] == "sequential":
            link["distance"] = self.window(0, 70, 0, 90)
        if self.use("same_caregiver", 0.7):
            together = team or link["type"] == "simultaneous"
            link["same_caregiver"] = "may" if together else rng.choice(["may", "must"])
        return {"required_services": needs, "synchronization": link}

    def pin(self, visit):
        rng = self.rng
        slots = visit.get("days") or [s for pattern in visit.get("patterns", ()) for s in pattern]
        slot = rng.choice(slots or [{"day": rng.randrange(self.days)}])
        opens = rng.choice(visit.get("time_windows", [[600]]))[0]
        parts = {
            "service": rng.choice(visit["required_services"])["service"],
            "caregiver": rng.choice(self.caregivers),
            "start": round(opens + self.time(0, 30), 3),
        }
        where = rng.choice([{}, {"day": slot["day"]}, slot])
        return where | {key: parts[key] for key in self.some(parts)}

    def baseline(self, instance, data):
        rng, stops = self.rng, []
        for route in random_plan(instance, rng.random()).routes:
            for stop in route.stops:
                day = route.day if stop.day is None else stop.day
                start = stop.start - 1440 * (day - route.day)
                if stop.service != BREAK and start >= 0:
                    who = rng.choice([route.caregiver_id] * 4 + [None, "gone"])
                    known = stop.model_dump(include={"patient", "visit", "service", "period"})
                    stops.append(known | {"day": day, "start": round(start, 3), "caregiver": who})
        baseline = {"stops": stops if "baseline" in self.features else []}
        if "now" in self.features:
            baseline["now"] = self.time(400, 640)
            self.begin_work(instance, data, baseline)
        return baseline

    def begin_work(self, instance, data, baseline):
        """Adds a visit that began before `now` and, at times, the break after it."""
        if not (duties := dated_shifts(instance, instance.caregivers[0])):
            return
        duty = duties[0]
        start = round(max(duty.start, 400) + 75, 3)
        if duty.day or self.rng.random() < 0.5:
            return
        data["patients"][0] = {
            "id": "p0",
            **self.place(2),
            "required_services": [{"service": duty.caregiver.abilities[0], "duration": 10}],
            "time_windows": [[start, start + 30]],
            "pins": [{"day": 0, "caregiver": "c0", "start": start}],
        }
        baseline["stops"] = [stop for stop in baseline["stops"] if stop["patient"] != "p0"]
        baseline["now"] = max(baseline["now"], start + 1)
        rule = instance.lunch_breaks
        simple = not self.features & AGAINST_A_BEGUN_BREAK
        if simple and rule and duty.break_window and duty.next_start > 1000:
            begun = round(max(rule.start or 0, start + 15), 3)
            if rule.end is None or begun + rule.min_duration <= rule.end:
                baseline["breaks"] = [{"caregiver": "c0", "start": begun, "patient": "p0"}]
                baseline["now"] = begun + 1
