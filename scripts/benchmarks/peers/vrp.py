"""PyVRP, and made-up days that it can express: single visits, hard windows, skills, travel only.

It searches on one core, so each core gets a search with its own seed. Skills are routing profiles,
as in its own reader of site-dependent instances, or on every other core a load for each skill.
"""

from collections import defaultdict

import numpy as np
import pyvrp
from pyvrp.constants import MAX_VALUE
from pyvrp.stop import MaxRuntime

from hhc_gpu.generators import generate
from hhc_gpu.model import Caregiver, Instance, Plan, Route, Stop
from hhc_gpu.model.base import TICKS
from hhc_gpu.model.travel import Travel

SCALE = 100  # Travel is in whole hundredths of a minute.
SKILL_LOAD = 1000


def single_visits(patients: int, seed: int, alike: bool = False) -> Instance:
    """A generated day without its second services, and with travel not rounded to minutes.

    If caregivers are `alike`, it is the plain problem with time windows that PyVRP is made for.
    """
    points = Travel(generate("day", patients, seed, matrix=False)).points
    day = generate("day", patients, seed, matrix=True)
    minutes = np.linalg.norm(points[:, None] - points[None], axis=2) / TICKS
    singles = tuple(
        p.model_copy(update={"required_services": p.required_services[:1], "synchronization": None})
        for p in day.patients
    )
    changes: dict[str, object] = {"patients": singles, "distances": minutes.round(2)}
    if alike:
        shifts = [c.working_shift for c in day.caregivers if c.working_shift]
        hours = {"start": min(s.start for s in shifts), "end": max(s.end for s in shifts)}
        skills = tuple(service.id for service in day.services)
        ideal = {"abilities": skills, "working_shift": shifts[0].model_copy(update=hours)}
        first = day.caregivers[0].model_copy(update=ideal)
        changes["caregivers"] = tuple(first.model_copy(update={"id": c.id}) for c in day.caregivers)
    day = Instance(**{**dict(day), **changes})
    return day.with_weights({"travel_time": 1, "total_tardiness": "HARD", "working_time": "HARD"})


def solve(instance: Instance, seconds: float, core: int) -> tuple[Plan, float] | None:
    """The plan and the library's own cost of it, in minutes."""
    alike: dict[object, list[Caregiver]] = defaultdict(list)
    for caregiver in instance.caregivers:
        kind = (caregiver.abilities, caregiver.departing_point, caregiver.working_shift)
        alike[kind].append(caregiver)
    fleets = list(alike.values())
    data = _problem(instance, fleets, as_loads=core % 2 == 1 and len(fleets) > 1)
    best = pyvrp.solve(data, MaxRuntime(seconds), seed=core, collect_stats=False).best
    if not best.is_feasible():
        return None
    routes = []
    for route in best.routes():
        stops = [
            Stop(
                patient=instance.patients[visit.idx].id,
                service=instance.patients[visit.idx].required_services[0].service,
                start=visit.start_time / SCALE,
                end=visit.end_time / SCALE,
            )
            for visit in route
            if visit.is_client()
        ]
        caregiver = fleets[route.vehicle_type()].pop()
        routes.append(Route(caregiver_id=caregiver.id, stops=tuple(stops)))
    return Plan(routes=tuple(routes)), best.distance() / SCALE


def _problem(
    instance: Instance, fleets: list[list[Caregiver]], as_loads: bool
) -> pyvrp.ProblemData:
    assert instance.distances is not None
    travel = Travel(instance)
    legs = np.rint(instance.distances * SCALE).astype(np.int64)
    loads = [service.id for service in instance.services] if as_loads else []
    needs = {travel.of_patient[p.id]: p.required_services[0] for p in instance.patients}
    clients = [
        pyvrp.Client(
            place,
            delivery=[SKILL_LOAD * (load == need.service) for load in loads],
            service_duration=round((need.duration or 0) * SCALE),
            tw_early=round(patient.time_windows[0].start * SCALE),
            tw_late=round(patient.time_windows[0].end * SCALE),
        )
        for patient, (place, need) in zip(instance.patients, needs.items(), strict=True)
    ]
    skill_sets = [] if as_loads else sorted({fleet[0].abilities for fleet in fleets})
    profiles = [legs.copy() for _ in skill_sets] or [legs]
    for skills, profile in zip(skill_sets, profiles, strict=False):
        barred = [place for place, need in needs.items() if need.service not in skills]
        profile[:, barred] = profile[barred, :] = MAX_VALUE
        np.fill_diagonal(profile, 0)
    depots = list(travel.of_terminal)
    vehicles = []
    for fleet in fleets:
        caregiver, shift = fleet[0], fleet[0].working_shift
        assert shift is not None
        vehicles.append(
            pyvrp.VehicleType(
                len(fleet),
                capacity=[SKILL_LOAD * len(needs) * (s in caregiver.abilities) for s in loads],
                start_depot=depots.index(caregiver.departing_point),
                end_depot=depots.index(caregiver.departing_point),
                tw_early=round(shift.start * SCALE),
                tw_late=round(shift.end * SCALE),
                profile=0 if as_loads else skill_sets.index(caregiver.abilities),
            )
        )
    return pyvrp.ProblemData(
        locations=[pyvrp.Location(0, 0) for _ in legs],  # It uses coordinates only to draw.
        clients=clients,
        depots=[pyvrp.Depot(place) for place in travel.of_terminal.values()],
        vehicle_types=vehicles,
        distance_matrices=profiles,
        duration_matrices=[legs] * len(profiles),
    )
