"""The cost terms and rules that span all the shifts of one caregiver."""

import warp as wp

from hhc_kernels.costs.rest import commute_overlap, missing_rest
from hhc_kernels.costs.shift import smoothed_excess
from hhc_kernels.data import rules, uses
from hhc_kernels.data.overlay import node_at, route_at
from hhc_kernels.data.plan import Score, Workload, head
from hhc_kernels.data.problem import (
    COUNTED_FAULT,
    NEVER,
    NONE,
    Caregiver,
    Components,
    ProblemRef,
    i64,
)
from hhc_kernels.data.state import StateRef
from hhc_kernels.evaluation.walk import load_of


@wp.func
def days_served(p: ProblemRef, s: StateRef, route: int) -> wp.int64:
    days = i64(0)
    index = node_at(s, head(p, route)).next
    while index < p.task_count:
        days = days | (i64(1) << i64(p.tasks[index].day))
        index = node_at(s, index).next
    return days


@wp.func
def days_too_many(p: ProblemRef, caregiver: Caregiver, days: wp.int64) -> int:
    """The working days that follow `max_consecutive_days` others."""
    if rules.max_consecutive_days(p) == NEVER:
        return 0
    streaks = days
    for _ in range(wp.min(rules.max_consecutive_days(p), 63)):
        streaks = streaks & (streaks >> i64(1))
    count = int(0)
    if uses.history(p) and caregiver.days_in_a_row > 0:
        first_run = (
            i64(1) << i64(rules.max_consecutive_days(p) - caregiver.days_in_a_row + 1)
        ) - i64(1)
        count = wp.where(days & first_run == first_run, 1, 0)
    while streaks != i64(0):
        streaks = streaks & (streaks - i64(1))
        count += 1
    return count


@wp.func
def service_on(p: ProblemRef, s: StateRef, caregiver: Caregiver, day: int) -> int:
    service = int(0)
    for route in range(caregiver.first_shift, caregiver.first_shift + caregiver.shift_count):
        if (route_at(s, route).days >> i64(day)) & i64(1) != i64(0):
            index = node_at(s, head(p, route)).next
            while index < p.task_count:
                service += wp.where(p.tasks[index].day == day, p.tasks[index].service, 0)
                index = node_at(s, index).next
    return service


@wp.func
def service_over_daily_cap(p: ProblemRef, s: StateRef, caregiver: Caregiver, days: wp.int64) -> int:
    excess = int(0)
    day = int(0)
    while days >> i64(day) != i64(0):
        if (days >> i64(day)) & i64(1) != i64(0):
            excess += wp.max(service_on(p, s, caregiver, day) - rules.max_daily_service(p), 0)
        day += 1
    return excess


@wp.func
def chargeable_service(p: ProblemRef, s: StateRef, caregiver_id: int) -> int:
    """Service past regular hours for patients who pay overtime, counted for each alone."""
    caregiver = p.caregivers[caregiver_id]
    total = int(0)
    for route in range(caregiver.first_shift, caregiver.first_shift + caregiver.shift_count):
        index = node_at(s, head(p, route)).next
        while index < p.task_count:
            patient = p.continuity_sets[p.groups[p.tasks[index].group].patient]
            if patient.pays_overtime != 0:
                # Each patient is counted at the first of their tasks that this caregiver has.
                given = int(0)
                for other in range(patient.first, patient.first + patient.size):
                    shift = node_at(s, other).route - caregiver.first_shift
                    if (
                        node_at(s, other).route != NONE
                        and shift >= 0
                        and shift < caregiver.shift_count
                    ):
                        if other < index:
                            break
                        given += p.tasks[other].service
                total += wp.max(given - caregiver.regular_time, 0)
            index = node_at(s, index).next
    return total


@wp.func
def provider_overtime(caregiver: Caregiver, workload: Workload) -> wp.int64:
    overtime = wp.max(workload.contract_time - caregiver.regular_time - workload.chargeable, 0)
    return i64(overtime) * i64(caregiver.overtime_price)


@wp.func
def unused_guarantee(caregiver: Caregiver, workload: Workload) -> wp.int64:
    return i64(wp.max(caregiver.guaranteed_time - workload.contract_time, 0))


@wp.func
def weigh_workload(weights: Components, caregiver: Caregiver, workload: Workload) -> wp.int64:
    cost = weights.weekly_overtime * provider_overtime(caregiver, workload)
    cost += weights.unused_guaranteed_time * unused_guarantee(caregiver, workload)
    return cost + weights.chargeable_overtime * i64(workload.chargeable)


@wp.func
def rough_utilisation(caregiver: Caregiver, load: int) -> int:
    return int(wp.min((i64(load) * caregiver.load_rate) >> i64(20), i64(NEVER // 2)))


@wp.func
def load_surrogate(p: ProblemRef, s: StateRef, caregiver: Caregiver, load: int) -> wp.int64:
    if p.uses.plan_terms == 0:
        return i64(0)
    surrogate = p.price.workload_balance * i64(wp.abs(load - s.chain.smoothing.mean_load))
    if caregiver.capacity > i64(0):
        used = rough_utilisation(caregiver, load)
        surrogate += p.price.max_utilisation * smoothed_excess(s.chain.smoothing.busiest, used)
        surrogate += p.price.min_utilisation * smoothed_excess(s.chain.smoothing.idlest, -used)
    return surrogate


@wp.func
def measure_workload(p: ProblemRef, s: StateRef, caregiver_id: int) -> Workload:
    caregiver = p.caregivers[caregiver_id]
    workload = Workload()
    workload.index = caregiver_id
    for route in range(caregiver.first_shift, caregiver.first_shift + caregiver.shift_count):
        totals = route_at(s, route).totals
        workload.load += load_of(totals)
        workload.contract_time += wp.where(
            p.rules.contract_counts_service, totals.service, totals.span
        )
        workload.days = workload.days | route_at(s, route).days
    overtime = workload.contract_time - caregiver.regular_time
    if overtime > 0 and p.uses.paying_patients != 0:
        workload.chargeable = wp.min(chargeable_service(p, s, caregiver_id), overtime)
    faults = i64(wp.max(workload.contract_time - caregiver.max_time, 0))
    faults += i64(COUNTED_FAULT * days_too_many(p, caregiver, workload.days)) + weigh_workload(
        p.hard, caregiver, workload
    )
    if rules.max_daily_service(p) != NEVER:
        faults += i64(service_over_daily_cap(p, s, caregiver, workload.days))
    if rules.daily_rest(p) > 0:
        faults += missing_rest(p, s, caregiver)
    if rules.own_time_commute(p):
        faults += commute_overlap(p, s, caregiver)
    cost = weigh_workload(p.price, caregiver, workload)
    workload.score = Score(cost, load_surrogate(p, s, caregiver, workload.load), faults, i64(0))
    return workload
