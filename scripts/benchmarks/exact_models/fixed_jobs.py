"""Malagodi et al., with the numbers of their equations, plus the daily rest and the daily cap.

The paper's x and y have an index for each pair of jobs and each caregiver, millions at its large
size. Here x has no caregiver and exists only for gaps up to beta, which (22) and (23) demand; every
other job is left for home, or reached from it.
"""

from dataclasses import dataclass
from itertools import permutations
from typing import Any

from benchmarks.exact_models.parts import DAY, Roads, any_of, excess, total, whole


@dataclass(eq=False)
class Job:
    """Times count from day 0. `free` is after the night shift's rest, if it has one."""

    patient: dict
    visit: dict
    day: int
    start: int
    duration: int
    free: int
    by: dict
    from_home: Any
    to_home: Any

    @property
    def place(self):
        return self.patient["distance_matrix_index"]


def build(model, data, costs):
    costs.hard("total_tardiness", "total_extra_time")
    rules, roads = data["rules"], Roads(data)
    assert rules["contract_counts"] == "service"
    homes = {caregiver["id"]: roads.base(caregiver) for caregiver in data["caregivers"]}
    jobs = sorted(_jobs(model, data, roads), key=lambda job: job.start)

    direct = _sequence(model, costs, roads, homes, jobs, whole(rules["go_home_after"]))
    _drive_home_and_rest(model, rules, roads, homes, jobs, direct)
    for caregiver in data["caregivers"]:
        _hours_and_preferences(model, data, costs, caregiver, jobs)

    def routes(solver):
        for caregiver in homes:
            yield {
                "caregiver_id": caregiver,
                "stops": [
                    {
                        "patient": job.patient["id"],
                        "visit": job.visit["id"],
                        "service": job.visit["required_services"][0]["service"],
                        "day": job.day or None,
                        "start": job.start,
                        "end": job.start + job.duration,
                    }
                    for job in jobs
                    if solver.value(job.by.get(caregiver, 0))
                ],
            }

    return routes


def _jobs(model, data, roads):
    rules = data["rules"]
    weekend = (5, 6) if rules["weekend_days"] is None else rules["weekend_days"]
    for patient in data["patients"]:
        place = patient["distance_matrix_index"]
        for visit in patient["visits"]:
            (window,), (need,) = visit["time_windows"], visit["required_services"]
            assert window["start"] == window["end"]
            clock, duration = whole(window["start"]), whole(need["duration"])
            at_night = clock >= rules["night_start"] or clock < rules["night_end"]
            for day in (slot["day"] for slot in visit["days"]):
                start = day * DAY + clock
                free = start + duration + visit["sleep_in"] * whole(rules["sleep_in_rest"])
                from_home, to_home, by = model.new_bool_var(""), model.new_bool_var(""), {}
                for caregiver in data["caregivers"]:
                    nights = caregiver["works_nights"]
                    stays = nights and caregiver["works_sleep_ins"]
                    if (
                        (day in weekend and not caregiver["works_weekends"])  # (6)
                        or (at_night and not nights)  # (7)
                        or (visit["sleep_in"] and not stays)  # (8)
                    ):
                        continue
                    (week,), home = caregiver["shifts"], roads.base(caregiver)
                    assert week["start"] <= start - roads.minutes[home][place]
                    assert free + roads.minutes[place][home] <= week["end"]
                    by[caregiver["id"]] = model.new_bool_var("")
                model.add_exactly_one(by.values())  # (4)
                yield Job(patient, visit, day, start, duration, free, by, from_home, to_home)


def _sequence(model, costs, roads, homes, jobs, beta):
    """Each caregiver's jobs form one sequence: (9), (11) to (23), and the travel."""
    minutes = roads.minutes
    direct = {
        (i, j): model.new_bool_var("")
        for i, j in permutations(jobs, 2)
        if minutes[i.place][j.place] <= j.start - i.free <= beta
    }
    number = {caregiver: n for n, caregiver in enumerate(homes)}
    who = {job: model.new_int_var(0, len(homes), "") for job in jobs}
    for (i, j), used in direct.items():
        model.add(who[i] == who[j]).only_enforce_if(used)
        costs.add("travel_time", minutes[i.place][j.place] * used)

    held = {caregiver: [] for caregiver in homes}
    for job in jobs:
        model.add(who[job] == total(number[caregiver] * z for caregiver, z in job.by.items()))
        onward = {j: used for (i, j), used in direct.items() if i is job}
        model.add_exactly_one([job.to_home, *onward.values()])  # (12)
        model.add_exactly_one([job.from_home, *(x for (_, j), x in direct.items() if j is job)])
        # A job holds its caregiver until the next begins or, before going home, for over beta.
        longest = job.free - job.start + beta + 1
        length = model.new_int_var(job.free - job.start, longest, "")
        model.add(
            length
            == longest * job.to_home + total((j.start - job.start) * x for j, x in onward.items())
        )
        for caregiver, z in job.by.items():
            held[caregiver].append(
                model.new_optional_interval_var(job.start, length, job.start + length, z, "")
            )
        out = total(minutes[homes[caregiver]][job.place] * z for caregiver, z in job.by.items())
        back = total(minutes[job.place][homes[caregiver]] * z for caregiver, z in job.by.items())
        for leg, driven in ((out, job.from_home), (back, job.to_home)):
            paid = model.new_int_var(0, DAY, "")
            model.add(paid == leg).only_enforce_if(driven)
            model.add(paid == 0).only_enforce_if(~driven)
            costs.add("travel_time", paid)
    for intervals in held.values():
        model.add_no_overlap(intervals)
    return direct


def _drive_home_and_rest(model, rules, roads, homes, jobs, direct):
    """(10), and the daily rest: `since` is the start of the job's stretch of work, or earlier."""
    rest = whole(rules["daily_rest"])
    assert rules["sleep_in_rest"] >= rest
    since = {j: model.new_int_var(j.start + j.duration - (DAY - rest), j.start, "") for j in jobs}
    for (i, j), used in direct.items():
        if not i.visit["sleep_in"]:
            model.add(since[j] <= since[i]).only_enforce_if(used)
    # These also bind pairs with jobs in between, whose gap holds the same two drives and no rest.
    for i, j in permutations(jobs, 2):
        if not rules["go_home_after"] < j.start - i.free < 2 * DAY:
            continue
        for caregiver in (caregiver for caregiver in i.by if caregiver in j.by):
            home = homes[caregiver]
            at_home = j.start - i.free - roads.minutes[i.place][home] - roads.minutes[home][j.place]
            via_home = [i.by[caregiver], j.by[caregiver], i.to_home, j.from_home]
            if at_home < 0:
                model.add_bool_or([~literal for literal in via_home])
            elif at_home < rest and not i.visit["sleep_in"]:
                model.add(since[j] <= since[i]).only_enforce_if(via_home)


def _hours_and_preferences(model, data, costs, caregiver, jobs):
    own = {job: job.by[caregiver["id"]] for job in jobs if caregiver["id"] in job.by}
    regular, most = whole(caregiver["regular_time"]), whole(caregiver["max_time"])
    service = total(job.duration * z for job, z in own.items())
    model.add(service <= most)  # (5)
    for day in range(data["days"]):
        daily = total(job.duration * z for job, z in own.items() if job.day == day)
        model.add(daily <= whole(data["rules"]["max_daily_service"]))

    charged = []
    for patient in data["patients"]:
        given = {job: z for job, z in own.items() if job.patient is patient}
        minutes = total(job.duration * z for job, z in given.items())
        for kind in ("strict_preferences", "soft_preferences"):  # (1) and (2)
            answers = patient[kind].items()
            missed = sum(wanted != (trait in caregiver["traits"]) for trait, wanted in answers)
            costs.add(kind, missed * minutes)
        if patient["pays_overtime"]:
            charged.append(excess(model, minutes - regular, most))  # (24) to (28)
            costs.add("overtime_continuity", any_of(model, given.values()))  # (30) to (32)
    costs.add("weekly_overtime", excess(model, service - regular - total(charged), most))  # (29)
