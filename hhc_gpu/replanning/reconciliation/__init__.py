"""Reconciling an instance with an old plan, whose people may have left and shifts been cut."""

import logging
from dataclasses import dataclass

from hhc_gpu.changes import is_tour
from hhc_gpu.evaluation import absences
from hhc_gpu.evaluation.wording import caregiver_name
from hhc_gpu.model import Caregiver, Instance, Plan, Route
from hhc_gpu.model.base import edited
from hhc_gpu.replanning.reconciliation.departed import with_departed
from hhc_gpu.replanning.reconciliation.shift_matching import (
    OldRoute,
    ShiftKey,
    key_of,
    match_shifts,
)

__all__ = ["Reconciled", "ShiftKey", "key_of", "reconcile"]

log = logging.getLogger("hhc_gpu")


@dataclass(frozen=True)
class Reconciled:
    """`old` is the old plan in today's shifts, and `begun` the stops that were given before now.

    Each route of `begun` is the start of one of `old`. Stops that no shift holds any more are in
    routes with a number that no shift has. The `missed` ones are among those.

    The patients and shifts that are `gone` are in `instance` for the sake of `begun` alone.
    """

    instance: Instance
    old: Plan
    begun: Plan
    missed: Plan
    gone_patients: frozenset[str]
    gone_shifts: frozenset[ShiftKey]


def reconcile(instance: Instance, old_plan: Plan, now: float | None) -> Reconciled:
    planned = [
        edited(route, stops=tuple(sorted(route.stops, key=lambda s: s.start)))
        for route in old_plan.routes
        if route.stops
    ]
    _warn_of_open_hours(instance, planned)
    missed = absences.missed_stops(instance, old_plan, now)
    routes = _sorted_out(instance, planned, missed, now)
    begun = [edited(route.stated, stops=route.begun) for route in routes if route.begun]
    whole = edited(with_departed(instance, planned, begun), baseline=None)
    matched = match_shifts(whole, routes)
    gone = frozenset(patient.id for patient in whole.patients[len(instance.patients) :])
    return Reconciled(matched.instance, matched.old, matched.begun, missed, gone, matched.added)


def _sorted_out(
    instance: Instance, planned: list[Route], missed: Plan, now: float | None
) -> list[OldRoute]:
    caregivers = {caregiver.id: caregiver for caregiver in instance.caregivers}
    patients = {patient.id: patient for patient in instance.patients}
    not_given = {(r.caregiver_id, r.day, stop) for r in missed.routes for stop in r.stops}
    found = []
    for route in planned:
        who, day = route.caregiver_id, route.day
        # Nobody has worked a master schedule's tour.
        is_worked = day < instance.days and not is_tour(instance, who)
        begun, ahead, lapsed = [], [], []
        for stop in route.stops:
            if (
                absences.caregiver_is_away(caregivers.get(who), day, stop.start)
                or absences.patient_is_away(patients.get(stop.patient), route, stop)
                or (not_given and (who, day, stop) in not_given)
            ) and is_worked:
                lapsed.append(stop)
            elif is_worked and absences.starts_before(route, stop, now):
                begun.append(stop)
            else:
                ahead.append(stop)
        found.append(OldRoute(route, tuple(begun), tuple(ahead), tuple(lapsed)))
    return found


def _warn_of_open_hours(instance: Instance, planned: list[Route]) -> None:
    """Deleting all of somebody's shifts looks like giving them time off, and does the opposite."""

    def states_hours(caregiver: Caregiver) -> bool:
        return bool(caregiver.shifts or caregiver.working_shift) or caregiver.days is not None

    if not any(map(states_hours, instance.caregivers)):
        return
    working = {route.caregiver_id for route in planned}
    for caregiver in instance.caregivers:
        if caregiver.id in working and not (states_hours(caregiver) or caregiver.absences):
            log.warning(
                "No shifts or hours are given for %s, who is therefore taken to be available at "
                "any time and keeps their visits. If they are off, add an absence.",
                caregiver_name(instance, caregiver.id),
            )
