"""The cluster decomposition of Malagodi et al.: caregivers by their traits, then patients."""

import logging
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import cdist

from hhc_gpu.model import Caregiver, Instance, Patient, Pin
from hhc_gpu.model.base import DAY, edited
from hhc_gpu.model.horizon import abilities, frequency, visit_tasks
from hhc_gpu.model.shifts import dated_shifts
from hhc_gpu.settings import Decomposition

Numbers = NDArray[np.float64]
Labels = NDArray[np.int64]
log = logging.getLogger("hhc_gpu")


def decompose(instance: Instance, settings: Decomposition) -> list[Instance]:
    """Independent parts, which between them hold every patient and every caregiver once."""
    features, mismatches = _compare(instance)
    if not instance.patients or len(np.unique(features, axis=0)) < 2:
        log.warning("No strict preference or ability tells the caregivers apart: one cluster.")
        return [instance]
    of_caregiver = _cut(features, settings.clusters)
    of_patient = _assign(instance, of_caregiver, mismatches, settings)

    # Caregivers of a cluster without patients join the nearest one that has some.
    used = np.unique(of_patient)
    idle = ~np.isin(of_caregiver, used)
    members = [features[of_caregiver == cluster] for cluster in used]
    apart = [cdist(features[idle], own, "cityblock").mean(axis=1) for own in members]
    of_caregiver[idle] = used[np.argmin(apart, axis=0)]
    return [
        _part(
            instance,
            [instance.caregivers[n] for n in np.flatnonzero(of_caregiver == cluster)],
            [instance.patients[n] for n in np.flatnonzero(of_patient == cluster)],
        )
        for cluster in used
    ]


def _compare(instance: Instance) -> tuple[Numbers, Numbers]:
    """Caregivers by features (1 if held), and patients by caregivers (the wishes missed).

    The features are the traits that some strict preference names and, so that skills are not
    scattered, the services.
    """
    traits = sorted({trait for p in instance.patients for trait in p.strict_preferences})
    services = [service.id for service in instance.services]
    features = np.zeros((len(instance.caregivers), len(traits) + len(services)))
    for row, caregiver in zip(features, instance.caregivers, strict=True):
        able = abilities(instance, caregiver)
        row[:] = [t in caregiver.traits for t in traits] + [s in able for s in services]
    wants, avoids = np.zeros((2, len(instance.patients), features.shape[1]))
    for n, patient in enumerate(instance.patients):
        needed = {
            required.service for v in patient.all_visits() for required in v.required_services
        }
        answers = [patient.strict_preferences.get(trait) for trait in traits]
        wants[n] = [answer is True for answer in answers] + [s in needed for s in services]
        avoids[n, : len(traits)] = [answer is False for answer in answers]
    return features, wants @ (1 - features).T + avoids @ features.T


def _cut(features: Numbers, clusters: int) -> Labels:
    """The highest cut of the dendrogram that gives at least that many clusters, if any does."""
    tree = linkage(features, method="complete", metric="cityblock")
    for height in sorted({0.0, *tree[:, 2]}, reverse=True):
        labels: Labels = fcluster(tree, height, criterion="distance").astype(np.int64) - 1
        if labels.max() + 1 >= clusters:
            break
    return labels


def _assign(
    instance: Instance, of_caregiver: Labels, mismatches: Numbers, settings: Decomposition
) -> Labels:
    """Each patient's cluster, by their nearest caregivers, with overloaded clusters relieved."""
    demand = np.array([_demand(instance, patient) for patient in instance.patients])
    hours = np.bincount(of_caregiver, [_hours(instance, c) for c in instance.caregivers])
    room = settings.max_load * hours
    of_patient = np.zeros(len(demand), np.int64)
    accepting = np.ones(len(room), bool)
    waiting = list(range(len(demand)))
    while waiting:
        voters = np.flatnonzero(accepting[of_caregiver])
        for patient in waiting:
            cluster = _vote(mismatches[patient, voters], of_caregiver[voters], settings.neighbours)
            of_patient[patient] = cluster
            room[cluster] -= demand[patient]
        waiting = []
        accepting &= room >= 0
        if not accepting.any():
            log.warning(
                "Some clusters stay booked past %.0f%% of their hours: the others have no room.",
                100 * settings.max_load,
            )
            break
        for cluster in np.flatnonzero(room < 0).tolist():
            for patient in _least_satisfied_first(
                instance, of_patient == cluster, mismatches[:, of_caregiver == cluster], demand
            ):
                if room[cluster] >= -1e-6:
                    break
                room[cluster] += demand[patient]
                waiting.append(patient)
            room[cluster] = max(room[cluster], 0)
    return of_patient


def _vote(distances: Numbers, clusters: Labels, neighbours: int) -> int:
    """Everyone as near as the last neighbour votes too: yes/no answers tie often."""
    farthest = np.sort(distances)[min(neighbours, len(distances)) - 1]
    return int(np.bincount(clusters[distances <= farthest]).argmax())


def _least_satisfied_first(
    instance: Instance, members: NDArray[np.bool_], mismatches: Numbers, demand: Numbers
) -> list[int]:
    wishes = np.array([max(len(p.strict_preferences), 1) for p in instance.patients])
    dissatisfaction = mismatches.sum(axis=1) / wishes
    return [int(n) for n in np.lexsort((demand, -dissatisfaction)) if members[n]]


def _demand(instance: Instance, patient: Patient) -> float:
    return sum(
        frequency(instance, patient, visit) * task.duration
        for visit in patient.all_visits()
        for task in visit_tasks(instance, visit)
    )


def _hours(instance: Instance, caregiver: Caregiver) -> float:
    hours = sum(shift.capacity or DAY for shift in dated_shifts(instance, caregiver))
    return hours if caregiver.max_time is None else min(hours, caregiver.max_time)


def _part(instance: Instance, caregivers: list[Caregiver], patients: list[Patient]) -> Instance:
    """Whatever names a caregiver of another part is dropped; it binds the joined plan again."""
    staff, served = {c.id for c in caregivers}, {p.id for p in patients}

    def known(ids: Iterable[str]) -> tuple[str, ...]:
        return tuple(filter(staff.__contains__, ids))

    def pins(given: Iterable[Pin]) -> tuple[Pin, ...]:
        return tuple(pin for pin in given if pin.caregiver is None or pin.caregiver in staff)

    own = [
        edited(
            p,
            preferred_caregivers=known(p.preferred_caregivers),
            incompatible_caregivers=known(p.incompatible_caregivers),
            pins=pins(p.pins),
            visits=tuple(edited(v, pins=pins(v.pins)) for v in p.visits),
        )
        for p in patients
    ]
    baseline = instance.baseline
    if baseline:
        stops = [
            stop if stop.caregiver in staff else edited(stop, caregiver=None)
            for stop in baseline.stops
            if stop.patient in served
        ]
        breaks = [b for b in baseline.breaks if b.caregiver in staff and b.patient in served]
        baseline = edited(baseline, stops=tuple(stops), breaks=tuple(breaks))
    return edited(instance, caregivers=tuple(caregivers), patients=tuple(own), baseline=baseline)
