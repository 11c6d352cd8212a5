"""The best plan of a tiny instance, by trying every assignment, order and place of a break."""

from itertools import combinations, permutations, product

from hhc_gpu.checker import check
from hhc_gpu.model import Plan, Route, Stop, horizon
from hhc_gpu.model.plan import BREAK
from hhc_gpu.model.rules import pin_binds
from hhc_gpu.model.shifts import dated_shifts
from hhc_gpu.timing import retime

# `retime` keeps where a plan goes home and rests, and these would have to be enumerated too.
NOT_ENUMERATED = ("go_home", "daily_rest")
# No start times mend these.
UNTIMED_RULES = {
    *("qualification", "caregiver_preferences", "incompabilities", "strict_preferences"),
    *("soft_preferences", "same_caregiver", "patterns", "care_patterns", "max_caregivers"),
    *("max_visits_per_day", "max_daily_service", "max_consecutive_days", "works_weekends"),
    *("works_sleep_ins", "loyalty", "continuity", "changed_caregivers", "changed_days"),
}
# These are the same with any start times.
UNTIMED_COSTS = (
    *("travel_time", "working_time", "workload_balance", "caregiver_preferences", "qualification"),
    *("incompabilities", "optional_patients", "travel_distance", "shifts_used", "loyalty"),
    *("unscheduled_visits", "strict_preferences", "soft_preferences", "continuity"),
    *("overtime_continuity", "changed_caregivers", "changed_days", "dropped_visits"),
)


def task_count(instance):
    return sum(
        horizon.frequency(instance, patient, visit) * len(horizon.visit_tasks(instance, visit))
        for patient in instance.patients
        for visit in patient.all_visits()
    )


def brute_force(instance):
    """The best plan and its verdict. Where not all fit, pinned visits come first, as in `solve`."""
    assert instance.rules.go_home_after is None and instance.rules.daily_rest is None
    duties = [d for caregiver in instance.caregivers for d in dated_shifts(instance, caregiver)]
    best, lowest = Plan(), _standing(check(instance, Plan()), 0)
    for tasks in sorted(_selections(instance), key=len, reverse=True):
        pinned = _pinned(instance, tasks)
        able = [[n for n, d in enumerate(duties) if d.covers(stop.day)] for stop in tasks]
        for shifts in product(*able):
            shares = [
                [stop for stop, shift in zip(tasks, shifts, strict=True) if shift == n]
                for n in range(len(duties))
            ]
            orders = [list(_routes(instance, *pair)) for pair in zip(duties, shares, strict=True)]
            for routes in product(*orders):
                plan = Plan(routes=routes)
                untimed = check(instance, plan)
                if any(violation.rule in UNTIMED_RULES for violation in untimed.violations):
                    break
                if (0, -pinned, untimed.rank[1], _floor(instance, untimed)) < lowest:
                    plan = retime(instance, plan)
                    if (standing := _standing(check(instance, plan), pinned)) < lowest:
                        best, lowest = plan, standing
    return best, check(instance, best)


def _standing(verdict, pinned):
    broken, unserved, objective = verdict.rank
    return broken, -pinned, unserved, objective


def _pinned(instance, stops):
    """How many occurrences among these stops a pin binds."""
    pins = {(p.id, visit.id): visit.pins for p in instance.patients for visit in p.all_visits()}
    served = {((stop.patient, stop.visit), (stop.day, stop.period)) for stop in stops}
    return sum(any(pin_binds(pin, *slot) for pin in pins[visit]) for visit, slot in served)


def _floor(instance, verdict):
    weights = instance.weights
    return sum(weights[n] * verdict.components[n] for n in UNTIMED_COSTS if weights[n] != "HARD")


def _selections(instance):
    """The stops of every choice of slots, with fewer than a visit needs among them."""
    choices = []
    for patient in instance.patients:
        for visit in patient.all_visits():
            slots, seats = (
                horizon.slots(instance, patient, visit),
                horizon.visit_tasks(instance, visit),
            )
            names = {"patient": patient.id, "visit": visit.id, "start": 0}
            choices.append(
                [
                    [
                        Stop(service=seat.service, end=seat.duration, **dict(slot), **names)
                        for slot in chosen
                        for seat in seats
                    ]
                    for size in range(horizon.frequency(instance, patient, visit) + 1)
                    for chosen in combinations(slots, size)
                ]
            )
    return [[stop for stops in choice for stop in stops] for choice in product(*choices)]


def _routes(instance, duty, stops):
    for order in permutations(stops):
        yield _route(duty, order)
        for position, host in enumerate(order if duty.break_window else ()):
            length = instance.lunch_breaks.min_duration
            pause = Stop(patient=host.patient, service=BREAK, start=0, end=length)
            for place in (position, position + 1):
                yield _route(duty, [*order[:place], pause, *order[place:]])


def _route(duty, order):
    """The starts say only in which order the stops come."""
    stops = [
        stop.model_copy(
            update={
                "start": duty.start + n,
                "end": duty.start + n + stop.end,
                "day": None if stop.day == duty.day else stop.day,
            }
        )
        for n, stop in enumerate(order)
    ]
    return Route(caregiver_id=duty.caregiver.id, day=duty.day, shift=duty.number, stops=stops)
