"""Who may take each task and at what price. Tasks that ask the same share a profile."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hhc_gpu.compiler.demand import TaskLabel
from hhc_gpu.compiler.prices import Prices
from hhc_gpu.compiler.tables import Poll, Table, blank
from hhc_gpu.evaluation.eligibility import is_weekend_visit, weekends_matter
from hhc_gpu.evaluation.resolved import resolve
from hhc_gpu.model import Instance, horizon
from hhc_gpu.model.base import ticks
from hhc_kernels.data.problem import CHANGED, INCOMPATIBLE, NOT_PREFERRED, UNQUALIFIED, Match

Mask = NDArray[np.bool_]
MISMATCH_BITS = {
    "qualification": UNQUALIFIED,
    "caregiver_preferences": NOT_PREFERRED,
    "incompabilities": INCOMPATIBLE,
    "changed_caregivers": CHANGED,
}


@dataclass(frozen=True)
class Matching:
    matches: Table  # profiles x caregivers
    profiles: list[int]  # of each task


class _CaregiverMasks:
    """The caregivers' properties, as masks over all of them."""

    def __init__(self, instance: Instance) -> None:
        self.caregivers = instance.caregivers
        self.number = {caregiver.id: index for index, caregiver in enumerate(self.caregivers)}
        held = [horizon.abilities(instance, caregiver) for caregiver in self.caregivers]
        self.able = {s.id: np.array([s.id in h for h in held], bool) for s in instance.services}
        self.weekends = np.array([c.works_weekends for c in self.caregivers], bool)
        self.sleep_ins = np.array(
            [c.works_sleep_ins and c.works_nights for c in self.caregivers], bool
        )
        self._traits: dict[str, Mask] = {}

    def named(self, names: Iterable[str]) -> Mask:
        mask = np.zeros(len(self.caregivers), bool)
        mask[[self.number[name] for name in names if name in self.number]] = True
        return mask

    def misses(self, preferences: dict[str, bool]) -> NDArray[np.int64]:
        count = np.zeros(len(self.caregivers), np.int64)
        for trait, wanted in preferences.items():
            if trait not in self._traits:
                self._traits[trait] = np.array([trait in c.traits for c in self.caregivers], bool)
            count += self._traits[trait] != wanted
        return count


def matching(instance: Instance, labels: list[TaskLabel], prices: Prices, poll: Poll) -> Matching:
    staff = _CaregiverMasks(instance)
    visits, tells_weekends = resolve(instance).visits, weekends_matter(instance)

    def at_weekend(label: TaskLabel) -> bool:
        visit = visits[label.patient.id, label.visit.id]
        return tells_weekends and is_weekend_visit(instance, visit, label.slot.day)

    known: dict[Hashable, int] = {}
    examples: list[TaskLabel] = []
    profiles = []
    for done, label in enumerate(labels):
        if done % 1024 == 0:
            poll(0)
        patient = label.patient
        has_preferences = patient.strict_preferences or patient.soft_preferences
        key = (
            label.service,
            label.pinned_to,
            label.previous_caregivers,
            label.new_slot,
            label.visit.sleep_in,
            at_weekend(label),
            patient.preferred_caregivers,
            patient.incompatible_caregivers,
            (patient.id, label.duration) if has_preferences else None,
        )
        if key not in known:
            known[key] = len(examples)
            examples.append(label)
        profiles.append(known[key])
    matches = blank(Match, len(examples), len(instance.caregivers))
    for index, label in enumerate(examples):
        poll(index / len(examples))
        matches[index] = _profile(staff, label, at_weekend(label), prices)
    return Matching(matches, profiles)


def _profile(staff: _CaregiverMasks, label: TaskLabel, weekend: bool, prices: Prices) -> Table:
    patient = label.patient
    row = blank(Match, len(staff.caregivers))
    mismatches = UNQUALIFIED * ~staff.able[label.service]
    mismatches |= INCOMPATIBLE * staff.named(patient.incompatible_caregivers)
    if patient.preferred_caregivers:
        mismatches |= NOT_PREFERRED * ~staff.named(patient.preferred_caregivers)
    if label.previous_caregivers:
        mismatches |= CHANGED * ~staff.named(label.previous_caregivers)
    barred = np.full(len(row), label.new_slot and bool(prices.hard["changed_days"]))
    for name, bit in MISMATCH_BITS.items():
        row["cost"] += prices.price[name] * (mismatches & bit > 0)
        barred |= prices.hard[name] * (mismatches & bit) > 0
    for kind in ("strict", "soft"):
        name = f"{kind}_preferences"
        if getattr(patient, name):
            row[f"{kind}_misses"] = misses = staff.misses(getattr(patient, name))
            row["cost"] += prices.price[name] * ticks(label.duration) * misses
            barred |= prices.hard[name] * misses > 0
    if label.pinned_to is not None:
        barred |= ~staff.named([label.pinned_to])
    if weekend:
        barred |= ~staff.weekends
    if label.visit.sleep_in:
        barred |= ~staff.sleep_ins
    row["mismatches"], row["barred"] = mismatches, barred
    return row
