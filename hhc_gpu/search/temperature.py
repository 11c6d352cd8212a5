"""Temperatures, from the sizes of the costs that a move trades against each other."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hhc_gpu.compiler import Compiled
from hhc_gpu.model.base import TICKS
from hhc_gpu.model.travel import Travel
from hhc_kernels.problem import MILLION
from hhc_kernels.tuning import SCHEDULE_BITS

STAGES = 1 << SCHEDULE_BITS
SAMPLED_TASKS = 128
SAMPLED_NEIGHBOURS = 8
WAITING_PER_LEG = 0.5
STEP_TEMPERATURE = 0.3  # Of a stepwise price: warm enough to take such a step now and then.
SEPARATE_RANK = 30  # A price this many legs high is annealed on its own, before the rest.
COARSE_SHARE = 0.5


@dataclass(frozen=True)
class Scales:
    """The cost of a typical leg, and of a typical step in a price that ranks above it (or 0)."""

    leg: float
    coarse: float

    def cooling(
        self, hot: float, cold: float, start: float = 0, end: float = 1
    ) -> NDArray[np.int64]:
        """The part from `start` to `end` of a geometric cooling, one rank of cost after another."""
        at = np.linspace(start, end, STAGES)
        scale = np.full(STAGES, self.leg)
        if self.coarse:
            early = at < COARSE_SHARE
            scale[early] = self.coarse
            at = np.where(early, at / COARSE_SHARE, (at - COARSE_SHARE) / (1 - COARSE_SHARE))
        return np.ceil(scale * hot * (cold / hot) ** at).astype(np.int64)


def scales(compiled: Compiled) -> Scales:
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
        timed = ("total_tardiness", "highest_tardiness", "total_extra_time", "max_idle_time")
        timed += ("max_waiting_time", "daily_overtime", "weekly_overtime", "moved_time")
        leg = TICKS * minutes * min((price[name] for name in timed if price[name]), default=0)
    step = STEP_TEMPERATURE * max(_match_step(compiled), *_circle_steps(compiled))
    if leg and step > SEPARATE_RANK * leg:
        return Scales(leg, step)
    return Scales(max(leg, step, 1), 0)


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
    """The typical price of a task's second-best match. Prices on change are not to be stepped over."""
    matches = compiled.tables["matches"]
    if compiled.instance.baseline:
        return 0
    steps = []
    for row in matches[:: max(len(matches) // SAMPLED_TASKS, 1)]:
        costs = np.unique(row["cost"][row["barred"] == 0])
        if len(costs) > 1:
            steps.append(float(np.diff(costs).max()))
    return float(np.median(steps)) if steps else 0


def _circle_steps(compiled: Compiled) -> tuple[float, float]:
    circles = compiled.tables["circles"]
    several = circles[circles["size"] > circles["free"]]
    return float(several["price"].max(initial=0)), float(several["entry_price"].max(initial=0))
