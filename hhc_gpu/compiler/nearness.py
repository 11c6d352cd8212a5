"""The lists that keep an iteration local: each task's possible shifts and nearest tasks."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hhc_gpu.compiler.tables import Poll, Table, blank, stage
from hhc_gpu.model.base import DAY, TICKS
from hhc_gpu.model.travel import Travel
from hhc_kernels.data.problem import NONE, Slice

Ints = NDArray[np.int32]
Indices = NDArray[np.intp]
Floats = NDArray[np.float32]
NEIGHBOURS = 64
HOME_SHIFTS = 3
TIME_WEIGHT = 0.25  # Minutes of driving that a minute between two windows counts as.
MISMATCH_MINUTES = 1e4  # Added to put last what shares no shift, or is a dearer match.
BLOCK_ENTRIES = 1 << 18  # Pairs that are compared at once. They stay in the processor's cache.
ALL_PAIRS_TASKS = 1500  # On a day of more tasks, each is compared only with those near its cluster.
CLUSTER_TASKS = 64
CLUSTER_CANDIDATES = 640
TIE_STEPS = 1009


@dataclass(frozen=True)
class ShiftLists:
    spans: Table
    shifts: Ints
    of_task: Ints

    def listed(self, number: int) -> Ints:
        first, size = self.spans[number].tolist()
        return self.shifts[first : first + size]


def shift_lists(tasks: Table, shifts: Table, matches: Table, poll: Poll) -> ShiftLists:
    """The shifts that may take each task. Those that it cannot fit by the clock are left out."""
    starts, limits = np.unique(shifts["start"]), np.unique(shifts["limit"])
    latest = np.searchsorted(starts, tasks["deadline"], side="right")
    earliest = np.searchsorted(limits, tasks["opens"] + tasks["busy"])
    clocks, clock_of = np.unique(latest * (len(limits) + 1) + earliest, return_inverse=True)
    days = int(tasks["day"].max(initial=0)) + 1
    keys = (tasks["profile"].astype(np.int64) * days + tasks["day"]) * len(clocks) + clock_of
    _, first, kind_of = np.unique(keys, return_index=True, return_inverse=True)
    on_day = [np.flatnonzero(shifts["days"] >> day & 1).astype(np.int32) for day in range(days)]
    columns = [[shifts[name][own] for name in ("caregiver", "start", "limit")] for own in on_day]
    known: dict[bytes, int] = {}
    numbers = []
    for done, task in enumerate(tasks[first]):
        poll(done / len(first))
        caregiver, start, limit = columns[task["day"]]
        mask = matches["barred"][task["profile"]][caregiver] == 0
        mask &= (start <= task["deadline"]) & (limit >= task["opens"] + task["busy"])
        numbers.append(known.setdefault(on_day[task["day"]][mask].tobytes(), len(known)))
    spans = blank(Slice, len(known))
    spans["size"] = [len(listed) // np.int32().nbytes for listed in known]
    spans["first"] = np.cumsum(spans["size"]) - spans["size"]
    listed = np.frombuffer(bytearray().join(known), np.int32)
    return ShiftLists(spans, listed, np.array(numbers, np.int32)[kind_of])


class _Drives:
    """Minutes between many places at once. Estimates are not rounded, which breaks ties."""

    def __init__(self, travel: Travel) -> None:
        self.matrix = travel.matrix
        self.axes = [axis for axis in (travel.points.T / TICKS).astype(np.float32) if axis.any()]

    def between(self, origins: Ints, destinations: Ints) -> Floats:
        if self.matrix is not None:
            return self.matrix[np.ix_(origins, destinations)].astype(np.float32)
        squares = np.zeros((len(origins), len(destinations)), np.float32)
        for axis in self.axes:
            offsets = axis[origins, None] - axis[destinations]
            squares += np.square(offsets, out=offsets)
        return np.sqrt(squares, out=squares)


class _Day:
    """One day's tasks, numbered from 0, and how far apart they are."""

    def __init__(self, tasks: Table, lists: ShiftLists, drives: _Drives) -> None:
        self.drives, self.places = drives, tasks["place"].copy()
        # The middle of a window tells more than its opening where windows differ in width.
        close = np.minimum(tasks["due"], tasks["opens"] + 480 * TICKS)
        middles = (tasks["opens"] + close) / 2 - tasks["day"] * DAY * TICKS
        self.times = (TIME_WEIGHT / TICKS * middles).astype(np.float32)
        kinds, self.kind_of = np.unique(tasks["shift_list"], return_inverse=True)
        listed = [lists.listed(kind) for kind in kinds]
        shifts = np.flatnonzero(np.bincount(np.concatenate(listed)))
        self.masks = np.zeros((len(kinds), len(shifts)), np.float32)  # lists x the day's shifts
        for mask, own in zip(self.masks, listed, strict=True):
            mask[np.searchsorted(shifts, own)] = 1
        self.all_share = bool(self.masks.all(axis=0).any())

    def is_like(self, other: "_Day") -> bool:
        names = ("places", "times", "kind_of", "masks")
        return all(np.array_equal(getattr(self, name), getattr(other, name)) for name in names)

    def apart(self, rows: Indices, columns: Indices) -> Floats:
        apart = self.drives.between(self.places[rows], self.places[columns])
        apart += np.abs(self.times[rows, None] - self.times[columns])
        if not self.all_share:
            own, own_of = np.unique(self.kind_of[rows], return_inverse=True)
            other, other_of = np.unique(self.kind_of[columns], return_inverse=True)
            masks = self.masks if len(other) == len(self.masks) else self.masks[other]
            if (disjoint := self.masks[own] @ masks.T == 0).any():
                apart += (np.float32(MISMATCH_MINUTES) * disjoint)[:, other_of][own_of]
        return apart

    def nearest(self, width: int, poll: Poll) -> Ints:
        """The `width` nearest tasks of each."""
        everyone = np.arange(len(self.places))
        found = np.zeros((len(everyone), min(width, len(everyone))), np.int32)
        unsure = np.ones(len(everyone), bool)

        def compare(rows: Indices, columns: Indices) -> None:
            poll(1 - np.count_nonzero(unsure) / len(unsure))
            apart, each = self.apart(rows, columns), np.arange(len(rows))
            apart[each, np.searchsorted(columns, rows)] = -1
            best = _smallest(apart, width)
            found[rows] = columns[best]
            # Far tasks that share a shift come before near ones that do not.
            unsure[rows] = (apart[each, best[:, -1]] >= MISMATCH_MINUTES) & (
                len(columns) < len(everyone)
            )

        if len(everyone) > ALL_PAIRS_TASKS:
            for members, candidates in self._clusters(everyone, poll):
                for rows in _blocks(members, CLUSTER_CANDIDATES):
                    compare(rows, np.union1d(candidates, rows))
        for rows in _blocks(np.flatnonzero(unsure), len(everyone)):
            compare(rows, everyone)
        return found

    def _clusters(self, everyone: Indices, poll: Poll) -> Iterator[tuple[Indices, Indices]]:
        """For each of a sample of centres: the tasks nearest to no other, and its own nearest."""
        # A stride of the golden ratio samples evenly, however the patients are ordered.
        spread = np.arange(len(everyone) // CLUSTER_TASKS) * 0.6180339887 % 1
        centres = np.unique((spread * len(everyone)).astype(np.intp))
        least = np.full(len(everyone), np.inf, np.float32)
        cluster_of = np.zeros(len(everyone), np.intp)
        candidates: list[Indices] = []
        for rows in _blocks(centres, len(everyone)):
            poll(0)
            for apart in self.apart(rows, everyone):
                cluster_of[apart < least] = len(candidates)
                np.minimum(least, apart, out=least)
                bound = np.partition(apart, CLUSTER_CANDIDATES)[CLUSTER_CANDIDATES]
                within = np.concatenate([np.flatnonzero(apart < bound), everyone[apart == bound]])
                candidates.append(within[:CLUSTER_CANDIDATES].copy())
        for cluster, members in _members(cluster_of):
            yield members, candidates[cluster]


def neighbours(tasks: Table, lists: ShiftLists, travel: Travel, poll: Poll) -> Ints:
    """The nearest tasks of the same day, by travel and window. A task comes first in its row."""
    width = max(min(NEIGHBOURS, int(np.bincount(tasks["day"], minlength=1).max())), 1)
    found = np.full((len(tasks), width), NONE, np.int32)
    drives, previous, done = _Drives(travel), None, 0
    for _, members in _members(tasks["day"]):
        own = stage(poll, done / len(tasks), (done + len(members)) / len(tasks))
        own(0)
        day = _Day(tasks[members], lists, drives)
        if previous is None or not day.is_like(previous):
            nearest = day.nearest(width, own)
        found[members, : nearest.shape[1]] = members[nearest]
        previous, done = day, done + len(members)
    return found


def home_shifts(
    tasks: Table, shifts: Table, matches: Table, lists: ShiftLists, travel: Travel, poll: Poll
) -> Ints:
    """Each task's best shifts if all were empty: by match first, then by the drive out."""
    found = np.full((len(tasks), HOME_SHIFTS), NONE, np.int32)
    drives, done = _Drives(travel), 0
    for kind, everyone in _members(lists.of_task):
        listed = lists.listed(kind)
        if len(listed) == 0:
            continue
        origins, origin_of = np.unique(shifts["origin"][listed], return_inverse=True)
        caregivers = shifts["caregiver"][listed]
        shift_ties = (listed * 104_729 % TIE_STEPS).astype(np.int16)
        for members in _blocks(everyone, len(listed)):
            poll(done / len(tasks))
            done += len(members)
            # Ties are broken differently for each task, so that all shifts of one depot get used.
            ties = (members[:, None] * 7919 % TIE_STEPS).astype(np.int16) + shift_ties
            ties -= np.int16(TIE_STEPS) * (ties >= TIE_STEPS)
            apart = ties / np.float32(TIE_STEPS)
            apart += drives.between(origins, tasks["place"][members]).T.take(origin_of, axis=1)
            profiles, profile_of = np.unique(tasks["profile"][members], return_inverse=True)
            costs = matches["cost"][np.ix_(profiles, caregivers)]
            if (dearer := costs > costs.min(axis=1, keepdims=True)).any():
                apart += (np.float32(MISMATCH_MINUTES) * dearer)[profile_of]
            apart = np.rint(apart * 16)
            for rank in range(min(HOME_SHIFTS, len(listed))):
                best = apart.argmin(axis=1)
                found[members, rank] = listed[best]
                apart[np.arange(len(members)), best] = np.inf
    return found


def _members(labels: NDArray[np.integer]) -> Iterator[tuple[int, Indices]]:
    """Each label that occurs, and where."""
    order = np.argsort(labels, kind="stable")
    values, firsts = np.unique(labels[order], return_index=True)
    return zip(values.tolist(), np.split(order, firsts)[1:], strict=True)


def _blocks(rows: Indices, columns: int) -> Iterator[Indices]:
    size = max(BLOCK_ENTRIES // columns, 1)
    return (rows[first : first + size] for first in range(0, len(rows), size))


def _smallest(values: Floats, count: int) -> Indices:
    """The columns of each row's smallest values, in order. Ties go to the lower column."""
    steps, columns = np.rint(values * 16), values.shape[1]
    kind = np.int32 if (float(steps.max()) + 1) * columns < 2**31 else np.int64
    keys: Table = steps.astype(kind)
    keys *= columns
    keys += np.arange(columns, dtype=kind)
    if count < columns:
        keys.partition(count, axis=1)
    best: Indices = (np.sort(keys[:, :count], axis=1) % columns).astype(np.intp)
    return best
