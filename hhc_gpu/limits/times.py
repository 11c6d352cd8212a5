"""Travel times so long that a plan would run past the last minute that the kernels can count."""

import math

import numpy as np
from numpy.typing import NDArray

from hhc_gpu.errors import InputError, Problem
from hhc_gpu.limits.ranges import LAST_MINUTE
from hhc_gpu.model import Instance, Patient, Plan
from hhc_gpu.model.base import DAY, TICKS
from hhc_gpu.model.costs import forbidden, hard_components
from hhc_gpu.model.matrix import MAX_ENTRY
from hhc_gpu.model.shifts import dated_shifts
from hhc_gpu.model.travel import Travel

Leg = tuple[float, int, int]  # Minutes, origin and destination.
NAMED_LEGS = 3


def longest_drive(travel: Travel) -> float:
    if travel.matrix is not None:
        return float(travel.matrix.max())
    minutes = math.hypot(*travel.points.max(axis=0, initial=0)) / TICKS
    if minutes > MAX_ENTRY:
        cause = (
            f"the places lie over {MAX_ENTRY:,} minutes apart; check the locations and the speed"
        )
        raise InputError(Problem(cause, "travel_estimate", ("travel_estimate",)))
    return minutes


def travel_problems(instance: Instance, travel: Travel) -> list[Problem]:
    """The drives that no plan can avoid, if together they outlast all caregivers' range of time.

    A huge entry that stands for a missing road is no problem while there is a way round it.
    """
    if longest_drive(travel) <= DAY or _hard_rules_end_routes(instance):
        return []
    needed = {travel.of_patient[p.id] for p in instance.patients if _is_mandatory(p)}
    free = set(travel.of_terminal.values()) | (set(travel.of_patient.values()) - needed)
    legs = _least_legs(travel, sorted(free), sorted(needed - free))
    total = sum(minutes for minutes, _, _ in legs)
    if total <= LAST_MINUTE * len(instance.caregivers):
        return []
    names = {place: f"patient {name}" for name, place in travel.of_patient.items()}
    names |= {place: name for name, place in travel.of_terminal.items()}
    longest = ", ".join(
        f"{minutes:,.0f} minutes from {names[origin]} to {names[destination]}"
        for minutes, origin, destination in sorted(legs, key=lambda leg: -leg[0])[:NAMED_LEGS]
    )
    cause = (
        f"the travel times are out of range: reaching every patient takes at least {total:,.0f} "
        f"minutes, and a caregiver's visits must start within {LAST_MINUTE:,}. The longest are "
        f"{longest}. Correct them, or take out the patients whom no road reaches"
    )
    key = "travel_estimate" if travel.is_estimate else "distances"
    return [Problem(cause, key, (key,))]


def reaches_end_of_range(travel: Travel, plan: Plan) -> bool:
    """Whether one more stop could take a route past the last minute."""
    ends = (route.day * DAY + route.stops[-1].end for route in plan.routes if route.stops)
    return max(ends, default=0) + longest_drive(travel) + DAY > LAST_MINUTE


def _hard_rules_end_routes(instance: Instance) -> bool:
    """If so, a far patient is left out for a rule's sake, and the plan says which."""
    if forbidden(instance.weights, "total_tardiness"):
        return True
    hard_ends = "total_extra_time" in hard_components(instance.weights)
    return all(
        caregiver.max_time is not None
        or all(
            shift.max_time is not None or (hard_ends and shift.end < math.inf)
            for shift in dated_shifts(instance, caregiver)[-1:]
        )
        for caregiver in instance.caregivers
    )


def _is_mandatory(patient: Patient) -> bool:
    return not patient.optional and not all(visit.optional for visit in patient.all_visits())


def _least_legs(travel: Travel, free: list[int], needed: list[int]) -> list[Leg]:
    """A leg for each needed place, whose sum no routes that reach them all can undercut.

    It is the larger of two bounds: the shortest leg into each place, and a minimum spanning tree
    (Prim's) that grows from the free places and may use a leg in either direction.
    """
    places = np.array(free + needed)
    link = np.full(len(places), math.inf)  # From the tree to each place outside it.
    link_from = np.zeros(len(places), np.intp)
    outside = np.ones(len(places), bool)
    tree: list[Leg] = []
    entries: list[Leg] = []
    for step in range(len(places) if needed else 0):
        new = step if step < len(free) else int(np.where(outside, link, math.inf).argmin())
        place, outside[new] = int(places[new]), False
        out, back = _minutes_out_and_back(travel, place, places)
        if step >= len(free):
            pair = int(places[link_from[new]]), place
            tree.append(min((travel.minutes(a, b), a, b) for a, b in (pair, pair[::-1])))
            back[new] = math.inf
            entries.append((float(back.min()), int(places[back.argmin()]), place))
        shorter = np.minimum(out, back)
        link_from[shorter < link] = new
        np.minimum(link, shorter, out=link)
    return max(entries, tree, key=lambda legs: sum(leg[0] for leg in legs))


def _minutes_out_and_back(
    travel: Travel, place: int, others: NDArray[np.intp]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    if travel.matrix is not None:
        return travel.matrix[place, others], travel.matrix[others, place]
    minutes = np.linalg.norm(travel.points[others] - travel.points[place], axis=1) / TICKS
    return minutes, minutes
