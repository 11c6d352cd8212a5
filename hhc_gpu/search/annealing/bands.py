"""How a round of regions first cuts the shifts: by days, or by the time of day.

Each part is a band. Where there are more regions than bands, a band's caregivers are shared out.
No one cut lets every move be made, so the rounds take turns.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hhc_gpu.compiler import Compiled
from hhc_gpu.search.annealing.temperature import served_tasks
from hhc_kernels.data.problem import DAY, MINUTE, NONE

LEAST_CAREGIVERS = 5  # In a region. With fewer, too few tasks have anywhere to go.
FIXED_SHARE = 0.7  # Of the compiled tasks that are served, where few visits have a choice of days.
LEAST_SHARE = 0.3  # Of the shifts, in each half of the day.
MOST_OVERLAP = 120 * MINUTE  # Of an early shift with a late one, on average.
STEP = 15 * MINUTE  # To which the times of shifts are compared.
AREA_CAREGIVERS = 40  # A region with so many loses little by lacking the others.

# The cuts that the rounds make in turn: the parts of the day, and the most stretches of days.
# A cut by days leaves a task all the caregivers of its day, but halves the moves across days, which
# settle continuity. A cut into early and late shifts keeps both, so it is made wherever it can be.
ANY = 1000
CUTS = ((1, ANY), (1, ANY), (1, 2), (1, 1))
CUTS_WITH_HOURS = ((2, ANY), (2, ANY), (2, 1), (1, 1), (2, ANY), (2, ANY), (2, 2), (2, 1), (1, ANY))


def most_regions(compiled: Compiled) -> int:
    """How many regions a plan can be cut into, each with room to search in."""
    shifts, days = compiled.scalars["shift_count"], compiled.instance.days
    return max(min(shifts, compiled.scalars["caregiver_count"] * days) // LEAST_CAREGIVERS, 1)


def areas(compiled: Compiled) -> int:
    return max(compiled.scalars["caregiver_count"] // AREA_CAREGIVERS, 1)


def natural_regions(compiled: Compiled) -> int:
    """One for each area on each day. More regions than that gain little."""
    return max(areas(compiled) * compiled.instance.days, 2)


def has_separate_days(compiled: Compiled) -> bool:
    """Whether regions can be whole days: shifts start on several, and most tasks have theirs."""
    days = len(np.unique(compiled.tables["shifts"]["start"] // DAY))
    return days > 1 and served_tasks(compiled) >= FIXED_SHARE * compiled.scalars["task_count"]


def late_shifts(compiled: Compiled) -> NDArray[np.bool_] | None:
    """Which shifts are the day's later half, if they fall into halves that hardly overlap."""
    shifts = compiled.tables["shifts"]
    starts = shifts["start"] % DAY
    ends = starts + np.minimum(shifts["end"] - shifts["start"], DAY)
    middles = (starts + ends) // 2 // STEP
    times = np.arange(0, 2 * DAY, STEP)
    at_work = (starts[:, None] <= times) & (times < ends[:, None])

    def overlap(late: NDArray[np.bool_]) -> float:
        return float(at_work[late].mean(axis=0) @ at_work[~late].mean(axis=0)) * STEP

    cuts = [middles > time for time in np.unique(middles)]
    even = [late for late in cuts if LEAST_SHARE <= late.mean() <= 1 - LEAST_SHARE]
    late = min(even, key=overlap, default=None)
    return late if late is not None and overlap(late) <= MOST_OVERLAP else None


@dataclass
class Bands:
    compiled: Compiled
    regions: int

    def __post_init__(self) -> None:
        self.days = self.compiled.tables["shifts"]["start"] // DAY
        # A daily rest ties every evening to the next morning. Regions can share out its slack
        # only between working days, and would otherwise often clash.
        rests = self.compiled.records["rules"]["daily_rest"] > 0
        unshared = (self.compiled.tables["shifts"]["working_day"] == NONE).any()
        self.late = None if rests and unshared else late_shifts(self.compiled)

    def of_round(self, number: int) -> tuple[int, NDArray[np.int32]]:
        """How many bands the round has, and each shift's."""
        horizon, caregivers = self.compiled.instance.days, self.compiled.scalars["caregiver_count"]
        cuts = CUTS if self.late is None else CUTS_WITH_HOURS
        halves, most_stretches = cuts[number % len(cuts)]
        by_days = max(math.ceil(self.regions / halves / areas(self.compiled)), 2)
        fewest = math.ceil(self.regions / halves / max(caregivers // LEAST_CAREGIVERS, 1))
        stretches = max(min(by_days, most_stretches), fewest)
        stretches = min(stretches, self.regions // halves, horizon)
        # The stretches begin on another day in each round, and the last wraps round.
        bands = (self.days - number) % horizon * stretches // horizon * halves
        if self.late is not None and halves == 2:
            bands += self.late
        return stretches * halves, bands.astype(np.int32)
