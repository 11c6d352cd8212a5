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
from hhc_kernels.data.problem import DAY, MINUTE

LEAST_CAREGIVERS = 5  # In a region. With fewer, too few tasks have anywhere to go.
FIXED_SHARE = 0.7  # Of the compiled tasks that are served, where few visits have a choice of days.
LEAST_SHARE = 0.3  # Of the shifts, in each half of the day.
MOST_OVERLAP = 120 * MINUTE  # Between the typical shifts of the two halves.
AREA_CAREGIVERS = 40  # A region with so many loses little by lacking the others.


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
    middles = (starts + ends) // 2
    late = min((middles > time for time in np.unique(middles)), key=lambda m: abs(m.mean() - 0.5))
    if not LEAST_SHARE <= late.mean() <= 1 - LEAST_SHARE:
        return None
    overlap = np.median(ends[~late]) - np.median(starts[late])
    return np.asarray(late) if overlap <= MOST_OVERLAP else None


@dataclass
class Bands:
    compiled: Compiled
    regions: int

    def __post_init__(self) -> None:
        self.days = self.compiled.tables["shifts"]["start"] // DAY
        # A daily rest ties every evening to the next morning, so their changes would often clash.
        rests = self.compiled.records["rules"]["daily_rest"] > 0
        self.late = None if rests else late_shifts(self.compiled)

    def of_round(self, number: int) -> tuple[int, NDArray[np.int32]]:
        """How many bands the round has, and each shift's.

        Two rounds in four cut by days, so that a task keeps the caregivers of its day. The third
        has two stretches of days and the fourth has one, for the moves across days. Where the
        fourth cuts by hours, and there are two regions, the third cuts by caregivers alone.
        """
        horizon, caregivers = self.compiled.instance.days, self.compiled.scalars["caregiver_count"]
        turn = number % 4
        by_days = max(math.ceil(self.regions / areas(self.compiled)), 2)
        by_hours = turn == 3 or (turn == 1 and by_days >= 2 * horizon)
        halves = 2 if by_hours and self.late is not None else 1
        fewest = math.ceil(self.regions / halves / max(caregivers // LEAST_CAREGIVERS, 1))
        third = 1 if self.regions == 2 and self.late is not None else 2
        stretches = max((by_days, by_days, third, 1)[turn], fewest)
        stretches = min(stretches, self.regions // halves, horizon)
        # The stretches begin on another day in each round, and the last wraps round.
        bands = (self.days - number) % horizon * stretches // horizon * halves
        if self.late is not None and halves == 2:
            bands += self.late
        return stretches * halves, bands.astype(np.int32)
