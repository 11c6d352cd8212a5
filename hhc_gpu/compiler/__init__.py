"""From an instance to the flat integer tables that the kernels read."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hhc_gpu.compiler import nearness
from hhc_gpu.compiler.demand import Demand, TaskLabel
from hhc_gpu.compiler.features import features, hard_terms, push_price
from hhc_gpu.compiler.matching import matching
from hhc_gpu.compiler.prices import Prices, prices
from hhc_gpu.compiler.supply import Supply, supply
from hhc_gpu.compiler.tables import Row, Table, pack
from hhc_gpu.model import Instance, horizon
from hhc_gpu.model.base import DAY, TICKS, ticks
from hhc_gpu.model.travel import Travel
from hhc_kernels.data import problem as kernel


@dataclass(frozen=True)
class Compiled:
    """`tables`, `scalars` and `records` are the fields of `hhc_kernels.data.problem.Problem`."""

    instance: Instance
    labels: list[TaskLabel]
    shifts: list[horizon.DatedShift]
    prices: Prices
    tables: dict[str, Table]
    scalars: Row
    records: dict[str, Row]

    def uses(self, feature: str) -> bool:
        return bool(self.records["uses"][feature])

    @cached_property
    def is_plain(self) -> bool:
        """Whether the kernels that are specialised for plain problems will do."""
        kept = ("hard_windows", "plan_terms", "paying_patients")
        return not (
            any(flag for name, flag in self.records["uses"].items() if name not in kept)
            or self.records["rules"]["night_length"]
            or len(self.tables["preferred_starts"])
            or len(self.tables["windows"]) > len(self.tables["tasks"])
        )


def compile_instance(instance: Instance) -> Compiled:
    travel = Travel(instance)
    priced = prices(instance, travel, horizon.task_count(instance))
    staff = supply(instance, travel, priced)
    demand = Demand(instance, travel, priced)
    _keep_taken_breaks(instance, staff, demand)
    matched = matching(instance, demand.labels, priced)
    tasks, shifts = pack(kernel.Task, demand.tasks), pack(kernel.Shift, staff.shifts)
    groups = pack(kernel.Group, demand.groups)
    tasks["profile"] = matched.profiles
    tasks["own_cost"][groups["first"]] = (
        priced.price["changed_days"] * groups["new_slot"].astype(np.int64) - groups["reward"]
    )
    lists = nearness.shift_lists(tasks, shifts, matched.matches)
    tasks["shift_list"] = lists.of_task
    tables = {
        "tasks": tasks,
        "windows": pack(kernel.Window, demand.windows),
        "preferred_starts": pack(kernel.PreferredStart, demand.preferred_starts),
        "groups": groups,
        "requests": pack(kernel.Request, demand.requests),
        "patterns": np.array(demand.patterns, np.int32),
        "continuity_sets": pack(kernel.ContinuitySet, demand.continuity_sets),
        "shifts": shifts,
        "caregivers": pack(kernel.Caregiver, staff.caregivers),
        "matches": matched.matches,
        "shift_lists": lists.spans,
        "listed_shifts": lists.shifts,
        "neighbours": nearness.neighbours(tasks, lists, travel),
        "home_shifts": nearness.home_shifts(tasks, shifts, matched.matches, lists, travel),
        **_travel_tables(travel),
    }
    scalars = {
        "places": 0 if travel.matrix is None else len(travel.matrix),
        "metres_per_minute": _metres_per_minute(travel),
        "task_count": len(tasks),
        "shift_count": len(shifts),
        "caregiver_count": len(staff.caregivers),
        "request_count": len(demand.requests),
        "group_count": len(demand.groups),
        "continuity_set_count": len(demand.continuity_sets),
        "empty_cost": demand.empty_cost,
        "unserved_price": priced.unserved,
        "push_price": push_price(priced, demand),
    }
    records = {
        "price": priced.price,
        "hard": hard_terms(priced, demand),
        "rules": staff.rules,
        "uses": features(priced, staff, demand),
    }
    return Compiled(instance, demand.labels, staff.dated_shifts, priced, tables, scalars, records)


def _thousandths(matrix: Table | None) -> Table:
    whole = np.zeros((0, 0) if matrix is None else matrix.shape, np.int32)
    for row in range(0, len(whole), nearness.BLOCK):
        assert matrix is not None
        whole[row : row + nearness.BLOCK] = np.rint(matrix[row : row + nearness.BLOCK] * TICKS)
    return whole


def _travel_tables(travel: Travel) -> dict[str, Table]:
    minutes = _thousandths(travel.matrix)
    flat = minutes.ravel()
    return {
        "minutes": flat,
        "minutes_to": flat if np.array_equal(minutes, minutes.T) else minutes.T.ravel(),
        "metres": _thousandths(travel.km_matrix).ravel(),
        "points": travel.points.astype(np.float64),
    }


def _metres_per_minute(travel: Travel) -> int:
    if travel.km_matrix is not None:
        return kernel.NONE
    return travel.metres_per_minute if travel.matrix is None else 0


def _keep_taken_breaks(instance: Instance, staff: Supply, demand: Demand) -> None:
    """Tie each break that has begun to a task of its patient, and that task to the caregiver."""
    number = {
        (d.caregiver.id, d.day, d.number): index for index, d in enumerate(staff.dated_shifts)
    }
    for taken in instance.baseline.breaks if instance.baseline else ():
        route = number.get((taken.caregiver, taken.day, taken.shift))
        if route is None:
            continue
        start = ticks(taken.start + taken.day * DAY)
        hosts = [
            (
                label.pinned_to is None,
                taken.caregiver not in (label.previous_caregivers or ()),
                abs(task["opens"] - start),
                index,
            )
            for index, (label, task) in enumerate(zip(demand.labels, demand.tasks, strict=True))
            if label.patient.id == taken.patient
            and label.pinned_to in (None, taken.caregiver)
            and staff.dated_shifts[route].covers(label.slot.day)
        ]
        if hosts:
            host = min(hosts)[-1]
            ended = demand.tasks[host]["deadline"] <= start
            demand.labels[host] = replace(demand.labels[host], pinned_to=taken.caregiver)
            staff.shifts[route] |= {
                "break_opens": start,
                "break_due": start,
                "break_host": host,
                "break_side": kernel.BREAK_AFTER if ended else kernel.BREAK_BEFORE,
            }
