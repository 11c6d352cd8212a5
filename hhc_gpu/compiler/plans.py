"""Between a plan and the genes of one individual."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hhc_gpu.compiler import Compiled
from hhc_gpu.compiler.demand import TaskLabel
from hhc_gpu.compiler.supply import bound
from hhc_gpu.evaluation.itinerary import Itinerary, itineraries
from hhc_gpu.model import Plan, Route, Stop
from hhc_gpu.model.base import DAY, TICKS, ticks
from hhc_gpu.model.plan import BREAK
from hhc_gpu.model.rules import visit_day
from hhc_kernels.data.problem import BREAK_AFTER, BREAK_BEFORE, FAR, NEVER, NONE

Ints = NDArray[np.int32]


@dataclass(frozen=True)
class Genes:
    """For each task: its shift, its start, and where a break is beside it."""

    shifts: Ints
    starts: Ints
    break_sides: Ints


def to_genes(compiled: Compiled, plan: Plan) -> Genes:
    """Stops that no task or shift stands for are passed over."""
    count = len(compiled.labels)
    genes = Genes(*(np.full(count, value, np.int32) for value in (NONE, NEVER, 0)))
    number = {(d.caregiver.id, d.day, d.number): index for index, d in enumerate(compiled.shifts)}
    free: dict[tuple[object, ...], list[int]] = defaultdict(list)
    for task, label in enumerate(compiled.labels):
        slot = label.slot
        free[label.patient.id, label.visit.id, slot.day, slot.period, label.service].append(task)
    stops = [
        (stop.start + route.day * DAY, shift, route, position)
        for route in plan.routes
        if (shift := number.get((route.caregiver_id, route.day, route.shift))) is not None
        for position, stop in enumerate(route.stops)
    ]
    for start, shift, route, position in sorted(stops, key=lambda entry: entry[:2]):
        stop = route.stops[position]
        day = visit_day(stop, route.day)
        tasks = free.get((stop.patient, stop.visit, day, stop.period, stop.service))
        if tasks:
            task = min(tasks, key=lambda t: _pin_rank(compiled.labels[t], route.caregiver_id))
            tasks.remove(task)
            genes.shifts[task], genes.starts[task] = shift, min(max(ticks(start), 0), FAR)
            for beside, side in ((position - 1, BREAK_BEFORE), (position + 1, BREAK_AFTER)):
                other = route.stops[beside] if 0 <= beside < len(route.stops) else stop
                if other.service == BREAK and other.patient == stop.patient:
                    genes.break_sides[task] = side
    return genes


def _pin_rank(label: TaskLabel, caregiver: str) -> int:
    """Tasks pinned to this caregiver come first, and those pinned to another last."""
    return 1 if label.pinned_to is None else 2 * (label.pinned_to != caregiver)


def to_plan(compiled: Compiled, genes: Genes, break_starts: Ints) -> Plan:
    tasks: dict[int, list[int]] = defaultdict(list)
    served = np.flatnonzero(genes.shifts >= 0)
    for task in served[np.argsort(genes.starts[served], kind="stable")].tolist():
        tasks[int(genes.shifts[task])].append(task)
    plan = Plan(
        routes=tuple(
            _route(compiled, shift, tasks[shift], genes, int(break_starts[shift]))
            for shift in sorted(tasks)
        )
    )
    if any(dated.min_time for dated in compiled.shifts):
        return Plan(routes=tuple(map(_with_paid_waiting, itineraries(compiled.instance, plan))))
    return plan


def _with_paid_waiting(itinerary: Itinerary) -> Route:
    """Fill a short shift with paid waiting: after the last stop if the hours allow, else before."""
    dated = itinerary.shift
    padding = ticks(dated.min_time or 0) - ticks(itinerary.span)
    if padding <= 0:
        return itinerary.route
    back, departure = ticks(itinerary.work_end), ticks(itinerary.work_start)
    after = min(padding, max(bound(min(dated.end, dated.latest_end)) - back, 0))
    before = min(padding - after, departure - ticks(dated.start))
    times = {
        "departure_time": (departure - before) / TICKS if before else None,
        "return_time": (back + after) / TICKS if after else None,
    }
    return itinerary.route.model_copy(update=times)


def _route(
    compiled: Compiled, shift: int, tasks: list[int], genes: Genes, break_start: int
) -> Route:
    dated, table = compiled.shifts[shift], compiled.tables["tasks"]
    rules = compiled.records["rules"]
    timed_stops: list[tuple[int, int, int, int, bool]] = []  # start, end, leave, task, is a break
    times = (column[tasks].tolist() for column in (genes.starts, table["service"], table["busy"]))
    for task, start, service, busy in zip(tasks, *times, strict=True):
        timed_stops.append((start, start + service, start + busy, task, False))
    if break_start != NONE:
        host = int(compiled.tables["shifts"]["break_host"][shift])
        host = host if host in tasks else next(task for task in tasks if genes.break_sides[task])
        end = break_start + rules["break_length"]
        timed_stops.append((break_start, end, end, host, True))
    timed_stops.sort()
    midnight = ticks(dated.day * DAY)
    stops = []
    for start, end, _, task, is_break in timed_stops:
        label = compiled.labels[task]
        day = None if label.slot.day == dated.day else label.slot.day
        stops.append(
            Stop(
                patient=label.patient.id,
                service=BREAK if is_break else label.service,
                start=(start - midnight) / TICKS,
                end=(end - midnight) / TICKS,
                visit="" if is_break else label.visit.id,
                day=None if is_break else day,
                period=None if is_break else label.slot.period,
            )
        )
    return Route(
        caregiver_id=dated.caregiver.id, day=dated.day, shift=dated.number, stops=tuple(stops)
    )
