"""Decode: from giant tours to start times and every cost component, one thread an individual."""

from functools import cache
from typing import TYPE_CHECKING, Any

import warp as wp

from hhc_kernels.costs.caregiver import provider_overtime, unused_guarantee
from hhc_kernels.costs.continuity import count_caregivers, dropped
from hhc_kernels.costs.plan import measure_plan, price_plan_terms
from hhc_kernels.costs.spread import measure_spread
from hhc_kernels.data import uses
from hhc_kernels.data.plan import Genes, head
from hhc_kernels.data.problem import (
    CHANGED,
    CLEAR,
    HUGE,
    INCOMPATIBLE,
    NONE,
    NOT_PREFERRED,
    UNQUALIFIED,
    Components,
    ContinuitySet,
    Problem,
    ProblemRef,
    Shift,
    Task,
    i64,
)
from hhc_kernels.data.state import StateRef, Workspace, open_state
from hhc_kernels.data.tasks import is_spaced
from hhc_kernels.evaluation.delays import RemainingDelay, pass_break_after, pass_delay
from hhc_kernels.evaluation.gaps import breaks_gap, last_on_time
from hhc_kernels.evaluation.requests import group_is_consistent, is_served, request_is_feasible
from hhc_kernels.evaluation.routes import all_faults, break_cost, price_caregiver, price_route
from hhc_kernels.evaluation.split import split
from hhc_kernels.evaluation.windows import moved_by, outside_by
from hhc_kernels.support.specialisation import FULL, PLAIN, build_options, is_plain


@wp.struct
class Outcome:
    cost: wp.int64  # The scaled objective, plus the price of each unserved visit.
    faults: wp.int64  # Zero unless a hard rule is broken.
    unserved: wp.int64  # Mandatory occurrences that are missing.
    components: Components


@wp.struct
class ShiftOutcome:
    cost: wp.int64  # Its own terms, less the rewards of its visits.
    break_start: wp.int64


if TYPE_CHECKING:
    OutcomeRef = Outcome
else:
    OutcomeRef = wp.ref[Outcome]


@wp.func
def count_task(
    p: ProblemRef, s: StateRef, task: int, shift: Shift, outcome: OutcomeRef
) -> wp.int64:
    """Count a task's match with its caregiver, and return its own cost."""
    found = p.matches[p.tasks[task].profile, shift.caregiver]
    on_duty = (shift.days >> i64(p.tasks[task].day)) & i64(1)
    outcome.faults += i64(found.barred) + i64(1) - on_duty
    mismatches = int(found.mismatches)
    if mismatches + int(found.strict_misses) + int(found.soft_misses) != 0:
        service = i64(p.tasks[task].service)
        outcome.components.qualification += i64(wp.min(mismatches & UNQUALIFIED, 1))
        outcome.components.caregiver_preferences += i64(wp.min(mismatches & NOT_PREFERRED, 1))
        outcome.components.incompabilities += i64(wp.min(mismatches & INCOMPATIBLE, 1))
        outcome.components.changed_caregivers += i64(wp.min(mismatches & CHANGED, 1))
        outcome.components.strict_preferences += service * i64(found.strict_misses)
        outcome.components.soft_preferences += service * i64(found.soft_misses)
    return found.cost + p.tasks[task].own_cost


@wp.func
def count_start(p: ProblemRef, task: Task, start: int, outcome: OutcomeRef) -> None:
    if not is_plain() and task.preferred_start != NONE:
        preferred = p.preferred_starts[task.preferred_start]
        outcome.components.outside_preferred_window += i64(outside_by(preferred, start))
        outcome.components.moved_time += i64(moved_by(preferred, start))
        outcome.components.moved_services += i64(wp.min(moved_by(preferred, start), 1))


@wp.func
def count_shift(p: ProblemRef, s: StateRef, route: int, outcome: OutcomeRef) -> None:
    totals = s.routes[route].totals
    outcome.components.travel_time += i64(totals.travel)
    outcome.components.total_tardiness += totals.late
    outcome.components.total_waiting_time += i64(totals.wait)
    outcome.components.total_extra_time += i64(totals.extra)
    outcome.components.working_time += i64(totals.travel + totals.service)
    outcome.components.missed_lunch_break += i64(totals.missed_break)
    outcome.components.travel_distance += totals.metres
    outcome.components.shifts_used += i64(wp.min(totals.size, 1))
    outcome.components.daily_overtime += i64(wp.max(totals.span - p.shifts[route].regular_time, 0))


@wp.func
def count_single(p: ProblemRef, s: StateRef, patient: ContinuitySet, outcome: OutcomeRef) -> None:
    """The short way for a served patient who has one task, or two for different caregivers."""
    last = s.nodes[patient.first + patient.size - 1]
    one = p.shifts[s.nodes[patient.first].route].caregiver
    caregivers_met = wp.where(
        last.route != NONE and p.shifts[wp.max(last.route, 0)].caregiver != one, 2, 1
    )
    outcome.faults += i64(patient.size - caregivers_met + last.link_broken)
    outcome.components.continuity += i64(caregivers_met - 1)
    outcome.components.overtime_continuity += i64(caregivers_met * patient.pays_overtime)


@wp.func
def count_patient(p: ProblemRef, s: StateRef, row: int, outcome: OutcomeRef) -> int:
    """Count one patient's terms and check their groups. Returns the next patient's row."""
    patient = p.continuity_sets[row]
    if patient.is_single != 0 and s.nodes[patient.first].route != NONE:
        count_single(p, s, patient, outcome)
        return row + 2
    mandatory = patient.need - patient.optional_need
    optional = patient.optional_need
    unscheduled = patient.optional_visits_need
    served = int(0)
    task = patient.first
    while task < patient.first + patient.size:
        index = p.tasks[task].group
        group = p.groups[index]
        if is_served(p, s, index):
            served += 1
            mandatory -= 1 - group.optional
            optional -= group.optional
            unscheduled -= p.continuity_sets[group.visit].optional
            outcome.components.changed_days += i64(group.new_slot)
        if patient.size > 1 and not group_is_consistent(p, s, index):
            outcome.faults += i64(1)
        task += group.size
    if served == 0:
        outcome.components.optional_patients += i64(1)
    if served > 0 or patient.optional == 0:
        outcome.components.unscheduled_visits += i64(unscheduled)
        outcome.unserved += i64(mandatory) + p.hard.unscheduled_visits * i64(optional)
    else:
        outcome.unserved += p.hard.optional_patients + i64(patient.pinned)
    caregivers_met = served
    if patient.size > 1:
        caregivers_met = count_caregivers(p, s, patient, 0).caregivers
    outcome.components.continuity += i64(wp.max(caregivers_met - 1, 0))
    outcome.components.overtime_continuity += i64(caregivers_met * patient.pays_overtime)
    # A patient's visits follow their row.
    following = row + 1
    while following < p.continuity_set_count and p.continuity_sets[following].team_size > 0:
        visit = p.continuity_sets[following]
        if visit.size > visit.free_caregivers or visit.baseline_count > 0:
            found = count_caregivers(p, s, visit, 0)
            outcome.components.loyalty += i64(wp.max(found.caregivers - visit.free_caregivers, 0))
            outcome.components.dropped_visits += i64(dropped(visit, found))
        following += 1
    return following


@wp.func
def count_plan(p: ProblemRef, s: StateRef, outcome: OutcomeRef) -> None:
    for caregiver_id in range(p.caregiver_count):
        price_caregiver(p, s, caregiver_id)
        workload = s.workloads[caregiver_id]
        outcome.components.weekly_overtime += provider_overtime(
            p.caregivers[caregiver_id], workload
        )
        outcome.components.unused_guaranteed_time += unused_guarantee(
            p.caregivers[caregiver_id], workload
        )
        outcome.components.chargeable_overtime += i64(workload.chargeable)
    terms = measure_plan(p, s)
    outcome.components.highest_tardiness = i64(terms.late)
    outcome.components.max_waiting_time = i64(terms.wait)
    outcome.components.max_idle_time = i64(terms.idle)
    outcome.components.workload_balance = terms.balance
    outcome.components.max_utilisation = terms.busiest
    outcome.components.min_utilisation = terms.idlest
    s.status[0].plan_terms_cost = price_plan_terms(p, terms)


@wp.func
def count_route(
    p: ProblemRef, s: StateRef, route: int, starts: wp.array[int], outcome: OutcomeRef
) -> ShiftOutcome:
    price_route(p, s, route)
    count_shift(p, s, route, outcome)
    totals = s.routes[route].totals
    remaining = RemainingDelay(totals.delay, 0, NONE, totals.break_delay)
    shift = p.shifts[route]
    cost = i64(0)
    index = s.nodes[head(p, route)].next
    while index < p.task_count:
        remaining = pass_delay(p, s, index, remaining)
        starts[index] = s.nodes[index].start + remaining.delay
        count_start(p, p.tasks[index], starts[index], outcome)
        remaining = pass_break_after(p, s, index, remaining)
        cost += count_task(p, s, index, shift, outcome)
        index = s.nodes[index].next
    s.routes[route].totals.peak_wait = remaining.peak_wait
    s.chain.current.score.cost += cost
    score = s.routes[route].score
    cost += score.cost + p.price.missed_lunch_break * score.missed_breaks
    return ShiftOutcome(cost, i64(remaining.break_start))


@wp.func
def count_starts(p: ProblemRef, s: StateRef, starts: wp.array[int], outcome: OutcomeRef) -> None:
    """What depends on the starts of several routes: spreads, and the gaps between visits."""
    for row in range(wp.where(p.has_series != 0, p.continuity_set_count, 0)):
        outcome.components.start_spread += measure_spread(p, s, starts, p.continuity_sets[row])
    s.chain.current.score.cost += p.price.start_spread * outcome.components.start_spread
    for index in range(wp.where(uses.gaps(p), p.task_count, 0)):
        task = p.tasks[index]
        # If a clear task on time is too close to another, that one is late and is counted.
        if task.spacing == CLEAR and starts[index] <= last_on_time(task):
            continue
        if s.nodes[index].route != NONE and is_spaced(p, task):
            outcome.faults += i64(wp.where(breaks_gap(p, s, starts, index), 1, 0))


@wp.func(inline=True)
def count_all(p: ProblemRef, s: StateRef, outcome: OutcomeRef) -> None:
    row = int(0)
    while row < p.continuity_set_count:
        row = count_patient(p, s, row, outcome)
    if p.request_count < p.group_count:
        for request in range(p.request_count):
            outcome.faults += i64(wp.where(request_is_feasible(p, s, p.requests[request]), 0, 1))
    count_plan(p, s, outcome)
    outcome.cost = s.chain.current.score.cost + break_cost(p, s) + s.status[0].plan_terms_cost
    s.status[0].best_cost = outcome.cost
    # Education does not see the faults that were counted here, so any plan of its own is better.
    s.status[0].best_faults = wp.where(outcome.faults > i64(0), HUGE, all_faults(p, s))
    outcome.faults += all_faults(p, s)


@cache
def decode_kernel(plain: bool, interleaved: bool) -> Any:
    options = build_options(PLAIN if plain else FULL, decodes=True, interleaved=interleaved)

    @wp.kernel(module="unique", module_options=options)
    def decode(
        problem: Problem,
        workspace: Workspace,
        genes: Genes,
        outcomes: wp.array[Outcome],
        shift_outcomes: wp.array2d[ShiftOutcome],
        first: int,
        shared_row: int,
    ) -> None:
        """Also leaves each plan in its row of the workspace, for repair and education.

        A serial launch that needs no such thing stays in the cache by using one `shared_row`.
        """
        individual = first + wp.tid()
        plan = wp.where(shared_row == NONE, individual, shared_row)
        p = problem
        s = open_state(workspace, plan, plan)
        split(p, s, genes, individual)
        outcome = Outcome()
        for route in range(p.shift_count):
            shift_outcomes[individual, route] = count_route(
                p, s, route, genes.starts[individual], outcome
            )
        count_starts(p, s, genes.starts[individual], outcome)
        count_all(p, s, outcome)
        outcomes[individual] = outcome
        workspace.chains[plan] = s.chain

    return decode
