"""The best start times for fixed routes."""

import math
import sys
import threading
import time

from hhc_gpu.checker import check
from hhc_gpu.model import Instance, Plan, Verdict
from hhc_gpu.timing.earliest import earliest, pulled_forward
from hhc_gpu.timing.formulation import formulate
from hhc_gpu.timing.optimality import is_optimal, needs_solver
from hhc_gpu.timing.schedule import Schedule

IMPORT_SECONDS = 1.0  # What importing SciPy's solvers may take.
LEAST_SECONDS_PER_STOP = 6e-5  # With less, not even earliest starts are found and checked.
# The later steps take time in proportion to a check. These are their lengths, in checks.
EARLIEST_CHECKS = 5
PROGRAM_CHECKS = 4
FINISH_CHECKS = 4


def retime(instance: Instance, plan: Plan, seconds: float | None = None) -> Plan:
    """The plan with optimal start times, or the plan itself if no better ones are found.

    Each route keeps its stops in their order, and its caregiver goes home and takes daily rests
    where they did. Starts are whole minutes if the data are. With `seconds`, the best times found
    by then are returned. Without, the result does not depend on the clock.
    """
    return retime_until(instance, plan, seconds, threading.Event())


def retime_until(
    instance: Instance, plan: Plan, seconds: float | None, interrupt: threading.Event
) -> Plan:
    """As `retime`, but once `interrupt` is set it begins no further step."""
    stops = sum(len(route.stops) for route in plan.routes)
    if seconds is not None and seconds <= stops * LEAST_SECONDS_PER_STOP:
        return plan
    deadline = math.inf if seconds is None else time.perf_counter() + seconds
    solver_needed = needs_solver(instance)
    began = time.perf_counter()
    best = plan, check(instance, plan)
    one_check = time.perf_counter() - began

    def has_time(checks: float, more: float = 0) -> bool:
        return not interrupt.is_set() and time.perf_counter() + checks * one_check + more < deadline

    if is_optimal(instance, best[1], earliest=False) or not has_time(EARLIEST_CHECKS):
        return plan
    schedule = Schedule(instance, plan)
    if not schedule.stops:
        return plan
    earliest_starts = earliest(schedule)
    if earliest_starts is not None:
        found = _checked(schedule, earliest_starts)
        best = min(best, found, key=_rank)
        if is_optimal(instance, found[1], earliest=True):
            return best[0]
    importing = 0 if "scipy.optimize" in sys.modules else IMPORT_SECONDS
    if solver_needed and has_time(PROGRAM_CHECKS + FINISH_CHECKS, importing):
        from hhc_gpu.timing.highs import optimise

        program = formulate(schedule, earliest_starts)
        times = optimise(program, schedule.step, deadline - FINISH_CHECKS * one_check, interrupt)
        if times:
            starts = [times.get(number, stop.start) for number, stop in enumerate(schedule.stops)]
            best = min(best, _checked(schedule, pulled_forward(schedule, starts)), key=_rank)
    return best[0]


def _checked(schedule: Schedule, starts: list[int]) -> tuple[Plan, Verdict]:
    plan = schedule.plan_with(starts)
    return plan, check(schedule.instance, plan)


def _rank(checked: tuple[Plan, Verdict]) -> tuple[int, float, float]:
    return checked[1].rank
