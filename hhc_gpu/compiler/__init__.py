"""From an instance to the flat integer tables that the kernels read."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hhc_gpu.compiler import matrices, nearness
from hhc_gpu.compiler.demand import Demand, TaskLabel
from hhc_gpu.compiler.features import features, hard_terms, late_price, push_price
from hhc_gpu.compiler.matching import matching
from hhc_gpu.compiler.prices import Prices, prices
from hhc_gpu.compiler.supply import Supply, supply
from hhc_gpu.compiler.tables import Poll, Row, Table, pack, stage
from hhc_gpu.limits.size import matrix_places
from hhc_gpu.model import Instance
from hhc_gpu.model.base import DAY, ticks
from hhc_gpu.model.shifts import DatedShift
from hhc_kernels.data import problem as kernel
from hhc_kernels.support.specialisation import FULL, PLAIN, PUBLISHED

CARE_FEATURES = ("legs", "gaps", "steady", "surcharges", "history", "rounding", "stretch_limits")


@dataclass(frozen=True)
class Compiled:
    """`tables`, `scalars` and `records` are the fields of `hhc_kernels.data.problem.Problem`."""

    instance: Instance
    labels: list[TaskLabel]
    shifts: list[DatedShift]
    prices: Prices
    tables: dict[str, Table]
    scalars: Row
    records: dict[str, Row]

    def uses(self, feature: str) -> bool:
        return bool(self.records["uses"][feature])

    def build(self, device: str) -> int:
        """The smallest build of the kernels that will do. A GPU has no published build, which
        would spill registers in its inner loops."""
        if any(map(self.uses, CARE_FEATURES)) or self.records["rules"]["weekend_days"]:
            return FULL
        if self.is_plain:
            return PLAIN
        return PUBLISHED if device == "cpu" else FULL

    @cached_property
    def is_plain(self) -> bool:
        """Whether the kernels that are specialised for plain problems will do."""
        kept = ("plan_terms", "paying_patients", "pauses")
        return not (
            any(flag for name, flag in self.records["uses"].items() if name not in kept)
            or self.records["rules"]["night_length"]
            or self.records["rules"]["weekend_days"]
            or len(self.tables["preferred_starts"])
            or len(self.tables["windows"]) > len(self.tables["tasks"])
        )


def compile_instance(instance: Instance, poll: Poll = lambda _: None) -> Compiled:
    """`poll` is called often, with a rough share of the work done."""
    places, priced = matrix_places(instance), prices(instance)
    staff = supply(instance, priced, stage(poll, 0, 0.02))
    travel = staff.transports[0]
    demand = Demand(instance, priced, stage(poll, 0.02, 0.4))
    _keep_taken_breaks(instance, staff, demand)
    matched = matching(instance, demand.labels, priced, stage(poll, 0.4, 0.45))
    tasks, groups, shifts = demand.tasks, demand.groups, pack(kernel.Shift, staff.shifts)
    tasks["profile"] = matched.profiles
    tasks["own_cost"][groups["first"]] = (
        priced.price["changed_days"] * groups["new_slot"].astype(np.int64) - groups["reward"]
    )
    lists = nearness.shift_lists(tasks, shifts, matched.matches, stage(poll, 0.45, 0.5))
    tasks["shift_list"] = lists.of_task
    tables = {
        "tasks": tasks,
        "windows": demand.windows,
        "preferred_starts": pack(kernel.PreferredStart, demand.preferred_starts),
        "groups": groups,
        "gap_rules": pack(kernel.GapRule, demand.gap_rules),
        "requests": pack(kernel.Request, demand.requests),
        "patterns": np.array(demand.patterns, np.int32),
        "continuity_sets": pack(kernel.ContinuitySet, demand.continuity_sets),
        "shifts": shifts,
        "caregivers": pack(kernel.Caregiver, staff.caregivers),
        "matches": matched.matches,
        "shift_lists": lists.spans,
        "listed_shifts": lists.shifts,
        "neighbours": nearness.neighbours(tasks, lists, travel, stage(poll, 0.5, 0.85)),
        "home_shifts": nearness.home_shifts(
            tasks, shifts, matched.matches, lists, travel, stage(poll, 0.85, 0.98)
        ),
        **matrices.travel_tables(staff.transports, places, stage(poll, 0.98, 1)),
    }
    scalars = {
        "places": places,
        "point_count": len(travel.points),
        "knows_distances": int(tables["metres_per_minute"].any()),
        "has_series": int(tasks["series"].any()),
        "task_count": len(tasks),
        "shift_count": len(shifts),
        "caregiver_count": len(staff.caregivers),
        "request_count": len(demand.requests),
        "group_count": len(demand.groups),
        "continuity_set_count": len(demand.continuity_sets),
        "empty_cost": demand.empty_cost,
        "unserved_price": priced.unserved,
        "push_price": push_price(priced, demand),
        "late_price": late_price(priced, demand),
        "overrun_surcharge": priced.tick_surcharge(demand.resolved.importances.overrun),
    }
    records = {
        "price": priced.price,
        "hard": hard_terms(priced),
        "rules": staff.rules,
        "uses": features(priced, staff, demand),
    }
    return Compiled(instance, demand.labels, staff.dated_shifts, priced, tables, scalars, records)


def _keep_taken_breaks(instance: Instance, staff: Supply, demand: Demand) -> None:
    """Tie each break that has begun to a task of its patient, and that task to the caregiver."""
    if not (instance.baseline and instance.baseline.breaks):
        return
    number = {
        (d.caregiver.id, d.day, d.number): index for index, d in enumerate(staff.dated_shifts)
    }
    tasks_of: dict[str, list[int]] = defaultdict(list)
    for index, label in enumerate(demand.labels):
        tasks_of[label.patient.id].append(index)
    for taken in instance.baseline.breaks:
        route = number.get((taken.caregiver, taken.day, taken.shift))
        if route is None:
            continue
        start = ticks(taken.start + taken.day * DAY)
        hosts = [
            (
                label.pinned_to is None,
                taken.caregiver not in (label.previous_caregivers or ()),
                abs(int(demand.tasks["opens"][index]) - start),
                index,
            )
            for index in tasks_of[taken.patient]
            if (label := demand.labels[index]).pinned_to in (None, taken.caregiver)
            and staff.dated_shifts[route].covers(label.slot.day)
        ]
        if hosts:
            host = min(hosts)[-1]
            ended = demand.tasks[host]["deadline"] <= start
            demand.labels[host] = demand.labels[host]._replace(pinned_to=taken.caregiver)
            staff.shifts[route] |= {
                "break_opens": start,
                "break_due": start,
                "break_host": host,
                "break_side": kernel.BREAK_AFTER if ended else kernel.BREAK_BEFORE,
            }
