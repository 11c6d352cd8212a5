"""Temperatures, from the sizes of the costs that a move trades against each other."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hhc_gpu.compiler import Compiled
from hhc_gpu.model.base import TICKS
from hhc_gpu.model.travel import Travel
from hhc_kernels.data.problem import MILLION
from hhc_kernels.data.tuning import SCHEDULE_BITS

TEMPERATURE_STEPS = 1 << SCHEDULE_BITS
SAMPLED_TASKS = 128
SAMPLED_NEIGHBOURS = 8
WAITING_PER_LEG = 0.5
LUMP_PRICE_SHARE = 0.3  # Of a stepwise price: warm enough to take such a step now and then.
SEPARATE_SCALE = 30  # A price this many legs high is annealed on its own, before the rest.
# Factors on the temperature and on the smoothing of maxima, by the first of these with a price.
TEMPERATURE_FACTORS = {
    # A detour lowers idle time, so its net cost is small. And one unused caregiver has the most
    # idle time by far: a narrow smoothing would see no other shift.
    "max_idle_time": (0.2, 5.0),
    "max_utilisation": (7.0, 0.17),  # A move changes it by a visit, which is far more than a leg.
    "min_utilisation": (0.35, 15.0),  # It is decided by the last minutes of detour.
}
# A patient with this many tasks changes caregiver only in many steps, which takes more heat.
SERIES_TASKS = 6
SERIES_HEAT = 2.0
SERIES_BEND = 2.0
HOTTEST = 2.0**48  # Leaves room for the kernel to multiply it.


@dataclass(frozen=True)
class CostScales:
    """The typical step of each order of magnitude of cost, highest first. The last is a leg's."""

    steps: tuple[float, ...]
    heat: float = 1.0  # A factor on the temperature at which the first individuals start.
    bend: float = 1.0  # Above 1, a cooling stays hot for longer and ends more steeply.

    def cooling(
        self, hot: float, cold: float, start: float = 0, end: float = 1
    ) -> NDArray[np.int64]:
        """The part from `start` to `end` of a geometric cooling, one scale after another."""
        at = np.linspace(start, end, TEMPERATURE_STEPS) * len(self.steps)
        scale = np.minimum(at.astype(int), len(self.steps) - 1)
        temperatures = np.array(self.steps)[scale] * hot * (cold / hot) ** (at - scale) ** self.bend
        return np.array(np.ceil(np.minimum(temperatures, HOTTEST)), np.int64)


def temperature_factors(compiled: Compiled) -> tuple[float, float]:
    priced = (
        factors for name, factors in TEMPERATURE_FACTORS.items() if compiled.prices.price[name]
    )
    return next(priced, (1.0, 1.0))


def served_tasks(compiled: Compiled) -> int:
    """The tasks of a plan that serves everyone. A choice of days compiles more."""
    requests = compiled.tables["requests"]
    return int((compiled.tables["groups"]["size"][requests["first"]] * requests["need"]).sum())


def has_series(compiled: Compiled) -> bool:
    """Whether a patient has many tasks, and a price on who gives them or on when."""
    sets, tasks = compiled.tables["continuity_sets"], served_tasks(compiled)
    priced = bool(sets["price"].any()) or compiled.uses("steady")
    return priced and tasks >= SERIES_TASKS * len(compiled.instance.patients)


def cost_scales(compiled: Compiled) -> CostScales:
    price, tables = compiled.prices.price, compiled.tables
    minutes, kilometres = _typical_leg(compiled)
    rate = max(
        price["travel_time"] + price["working_time"] + price["workload_balance"],
        WAITING_PER_LEG * price["total_waiting_time"],
    )
    capacity = int(tables["caregivers"]["capacity"].sum(dtype=np.int64))
    shares = price["max_utilisation"] + price["min_utilisation"]
    leg = TICKS * (minutes * (rate + shares * MILLION / max(capacity, TICKS)))
    leg += TICKS * kilometres * price["travel_distance"]
    if leg == 0:
        timed = ["total_tardiness", "highest_tardiness", "total_extra_time", "max_idle_time"]
        timed += ["max_waiting_time", "daily_overtime", "weekly_overtime", "moved_time"]
        leg = TICKS * minutes * min((price[name] for name in timed if price[name]), default=0)
    steps = [max(leg, 1.0)]
    for step in sorted((_match_step(compiled), *_continuity_steps(compiled))):
        if leg and LUMP_PRICE_SHARE * step > SEPARATE_SCALE * steps[-1]:
            steps.append(0.0)
        steps[-1] = max(steps[-1], LUMP_PRICE_SHARE * step)
    steps[0] *= temperature_factors(compiled)[0]
    if has_series(compiled):
        return CostScales(tuple(reversed(steps)), SERIES_HEAT, SERIES_BEND)
    return CostScales(tuple(reversed(steps)))


def _typical_leg(compiled: Compiled) -> tuple[float, float]:
    travel, places = Travel(compiled.instance), compiled.tables["tasks"]["place"]
    near = compiled.tables["neighbours"][:: max(len(places) // SAMPLED_TASKS, 1)]
    pairs = [
        (int(places[row[0]]), int(places[other]))
        for row in near
        for other in row[1 : 1 + SAMPLED_NEIGHBOURS]
        if other >= 0
    ]
    pairs = pairs or [(int(compiled.tables["shifts"]["origin"][0]), int(places[0]))]
    minutes = sum(travel.minutes(*pair) for pair in pairs) / len(pairs)
    return max(minutes, 1), sum(travel.kilometres(*pair) for pair in pairs) / len(pairs)


def _match_step(compiled: Compiled) -> float:
    """The median of the tasks' largest gaps between match prices. 0 in a replan."""
    matches = compiled.tables["matches"]
    if compiled.instance.baseline:
        return 0
    steps = []
    for row in matches[:: max(len(matches) // SAMPLED_TASKS, 1)]:
        costs = np.unique(row["cost"][row["barred"] == 0])
        if len(costs) > 1:
            steps.append(float(np.diff(costs).max()))
    return float(np.median(steps)) if steps else 0


def _continuity_steps(compiled: Compiled) -> tuple[float, float]:
    continuity_sets = compiled.tables["continuity_sets"]
    several = continuity_sets[continuity_sets["size"] > continuity_sets["free_caregivers"]]
    return float(several["price"].max(initial=0)), float(
        several["price_each_caregiver"].max(initial=0)
    )
