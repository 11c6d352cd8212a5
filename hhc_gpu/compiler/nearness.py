"""The lists that keep an iteration local: each task's possible shifts and nearest tasks."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hhc_gpu.compiler.tables import Table, blank
from hhc_gpu.model.base import TICKS
from hhc_gpu.model.travel import Travel
from hhc_kernels.data.problem import NONE, Slice

Ints = NDArray[np.int32]
NEIGHBOURS = 64
HOME_SHIFTS = 3
TIME_WEIGHT = 0.25  # Minutes of driving that a minute between two windows counts as.
MISMATCH_MINUTES = 1e4  # Added to put last what shares no shift, or is a dearer match.
BLOCK = 512


@dataclass(frozen=True)
class ShiftLists:
    spans: Table
    shifts: Ints
    of_task: Ints
    masks: NDArray[np.bool_]  # lists x shifts


def shift_lists(tasks: Table, shifts: Table, matches: Table) -> ShiftLists:
    """The shifts that may take each task. Those that it cannot fit by the clock are left out."""
    allowed = matches["barred"] == 0
    keys = np.column_stack([tasks[name] for name in ("profile", "day")])
    starts, limits = np.unique(shifts["start"]), np.unique(shifts["limit"])
    latest = np.searchsorted(starts, tasks["deadline"], side="right")
    earliest = np.searchsorted(limits, tasks["opens"] + tasks["busy"])
    _, first, kind_of = np.unique(
        np.column_stack([keys, latest, earliest]), axis=0, return_index=True, return_inverse=True
    )
    known: dict[bytes, int] = {}
    masks: list[NDArray[np.bool_]] = []
    numbers = []
    for task in tasks[first]:
        mask = allowed[task["profile"], shifts["caregiver"]] & (
            shifts["days"] >> task["day"] & 1 > 0
        )
        mask &= shifts["start"] <= task["deadline"]
        mask &= shifts["limit"] >= task["opens"] + task["busy"]
        numbers.append(known.setdefault(np.packbits(mask).tobytes(), len(known)))
        if len(masks) < len(known):
            masks.append(mask)
    table = np.array(masks, bool).reshape(len(masks), len(shifts))
    spans = blank(Slice, len(table))
    spans["size"] = table.sum(axis=1)
    spans["first"] = np.cumsum(spans["size"]) - spans["size"]
    of_task = np.array(numbers, np.int32)[kind_of.ravel()]
    return ShiftLists(spans, np.nonzero(table)[1].astype(np.int32), of_task, table)


def minutes_between(travel: Travel, origins: Ints, destinations: Ints) -> NDArray[np.float32]:
    if travel.matrix is not None:
        return travel.matrix[np.ix_(origins, destinations)].astype(np.float32)
    squares = np.zeros((len(origins), len(destinations)), np.float32)
    for axis in (travel.points / TICKS).astype(np.float32).T:
        squares += np.square(axis[origins, None] - axis[destinations])
    return np.sqrt(squares)


def neighbours(tasks: Table, lists: ShiftLists, travel: Travel) -> Ints:
    """The nearest tasks of the same day, by travel and window. A task comes first in its row."""
    width = max(min(NEIGHBOURS, int(np.bincount(tasks["day"], minlength=1).max())), 1)
    found = np.full((len(tasks), width), NONE, np.int32)
    for day in np.unique(tasks["day"]):
        members = np.flatnonzero(tasks["day"] == day).astype(np.int32)
        places = tasks["place"][members]
        # The middle of a window tells more than its opening where windows differ in width.
        close = np.minimum(tasks["due"], tasks["opens"] + 480 * TICKS)[members]
        times = (TIME_WEIGHT / 2 / TICKS * (tasks["opens"][members] + close)).astype(np.float32)
        kinds, kind_of = np.unique(lists.of_task[members], return_inverse=True)
        masks = lists.masks[kinds][:, lists.masks[kinds].any(axis=0)].astype(np.float32)
        for first in range(0, len(members), BLOCK):
            rows = slice(first, first + BLOCK)
            apart = minutes_between(travel, places[rows], places)
            apart += np.abs(times[rows, None] - times)
            own, own_of = np.unique(kind_of[rows], return_inverse=True)
            apart += np.float32(MISMATCH_MINUTES) * (masks[own] @ masks.T == 0)[own_of][:, kind_of]
            np.fill_diagonal(apart[:, rows], -1)
            nearest = _smallest(apart, width)
            found[members[rows], : nearest.shape[1]] = members[nearest]
    return found


def home_shifts(
    tasks: Table, shifts: Table, matches: Table, lists: ShiftLists, travel: Travel
) -> Ints:
    """Each task's best shifts if all were empty: by match first, then by the drive out."""
    found = np.full((len(tasks), HOME_SHIFTS), NONE, np.int32)
    for kind in np.flatnonzero(lists.spans["size"]):
        first, size = lists.spans[kind][["first", "size"]]
        listed = lists.shifts[first : first + size]
        members = np.flatnonzero(lists.of_task == kind)
        drive = minutes_between(travel, shifts["origin"][listed], tasks["place"][members]).T
        costs = matches["cost"][np.ix_(tasks["profile"][members], shifts["caregiver"][listed])]
        # Ties are broken differently for each task, so that all shifts of one depot get used.
        ties = (members[:, None] * 7919 + listed * 104_729) % 1009 / 1009
        dearer = costs > costs.min(axis=1, keepdims=True)
        best = _smallest((drive + ties + MISMATCH_MINUTES * dearer).astype(np.float32), HOME_SHIFTS)
        found[members, : best.shape[1]] = listed[best]
    return found


def _smallest(values: NDArray[np.float32], count: int) -> NDArray[np.intp]:
    """The columns of each row's smallest values, in order. Ties go to the lower column."""
    keys = np.rint(values * 16).astype(np.int64) * values.shape[1] + np.arange(values.shape[1])
    if count < values.shape[1]:
        keys = np.partition(keys, count, axis=1)[:, :count]
    columns: NDArray[np.intp] = np.sort(keys, axis=1) % values.shape[1]
    return columns
