"""What inserting a task is likely to cost, without changing anything.

An estimate sees one route. It leaves out what a push does to linked routes, and counts only the
first tasks that a push makes late.
"""

import warp as wp

from hhc_kernels.costs.caregiver import days_too_many, load_surrogate, service_on, weigh_workload
from hhc_kernels.costs.shift import smoothed_excess
from hhc_kernels.data.problem import HUGE, NEVER, ProblemRef, Task, has_preferred_start, i64
from hhc_kernels.data.state import Candidate, Node, StateRef, tail
from hhc_kernels.evaluation.travel import drive, metres
from hhc_kernels.evaluation.windows import (
    allowed_start,
    delayable_until,
    due_at,
    moved_by,
    outside_by,
)


@wp.struct
class Gap:
    """A task between two nodes."""

    before: Node
    after: Node
    inward: int
    onward: int


@wp.func
def route_estimate(p: ProblemRef, s: StateRef, task: Task, route: int) -> wp.int64:
    """The part that is the same for every position of a route. HUGE if the route cannot do."""
    caregiver_id = p.shifts[route].caregiver
    cost = p.matches[task.profile, caregiver_id].cost + p.price.working_time * i64(task.service)
    if s.routes[route].totals.size == 0:
        cost += p.price.shifts_used
    if p.uses.continuity != 0:
        if s.caregiver_stamps[caregiver_id].patient != s.job.known_stamp:
            cost += s.job.new_to_patient
        if s.caregiver_stamps[caregiver_id].visit != s.job.known_stamp:
            cost += s.job.new_to_visit
    if p.uses.caregivers != 0:
        caregiver = p.caregivers[caregiver_id]
        workload = s.workloads[caregiver_id]
        if p.rules.contract_counts_service != 0 and (
            workload.contract_time + task.service > caregiver.max_time
        ):
            return HUGE
        if days_too_many(p, workload.days | (i64(1) << i64(task.day))) > 0:
            return HUGE
        if p.rules.max_daily_service != NEVER and (
            service_on(p, s, caregiver, task.day) + task.service > p.rules.max_daily_service
        ):
            return HUGE
    return wp.min(cost, HUGE)


@wp.func
def max_saving(p: ProblemRef, s: StateRef, route: int) -> wp.int64:
    """The most that any insertion can save on this route."""
    if p.uses.savings == 0:
        return i64(0)
    gain = p.price.total_waiting_time * i64(s.routes[route].totals.wait)
    gain += p.price.max_idle_time * smoothed_excess(
        s.chain.smoothing.idle, s.routes[route].totals.idle
    )
    if p.price.workload_balance + p.price.min_utilisation != i64(0):
        gain += s.workloads[p.shifts[route].caregiver].score.surrogate
    return gain


@wp.func
def drive_between_stops(p: ProblemRef, route: int, origin: int, destination: int, gap: int) -> int:
    """The drive between two stops, through home if the gap between them is long."""
    if gap > p.rules.go_home_after:
        shift = p.shifts[route]
        return drive(p, origin, shift.destination) + drive(p, shift.origin, destination)
    return drive(p, origin, destination)


@wp.func
def detour_through_home(p: ProblemRef, task: Task, gap: Gap, start: int) -> int:
    route = gap.before.route
    opened = gap.before.index < p.task_count
    closed = gap.after.index < p.task_count
    inward = wp.where(opened, start - gap.before.leave, 0)
    onward = wp.where(closed, gap.after.start - start - task.busy, 0)
    detour = drive_between_stops(p, route, gap.before.place, task.place, inward)
    detour += drive_between_stops(p, route, task.place, gap.after.place, onward)
    if opened and closed:
        direct = gap.after.start - gap.before.leave
        return detour - drive_between_stops(p, route, gap.before.place, gap.after.place, direct)
    return detour - gap.after.leg


@wp.struct
class SpanChange:
    """How an insertion changes a shift's span: its work plus the waits that no delay removes."""

    cost: wp.int64
    span: int
    no_wait_until: int


@wp.func
def span_change(
    p: ProblemRef, s: StateRef, task: Task, gap: Gap, start: int, due: int
) -> SpanChange:
    route = gap.before.route
    shift = p.shifts[route]
    totals = s.routes[route].totals
    end = s.nodes[tail(p, route)]
    added = gap.inward + task.busy + gap.onward - gap.after.leg
    work_before_task = gap.before.worked + gap.inward
    return_without_waits = start + end.worked + added - work_before_task
    back = return_without_waits
    if gap.after.index < p.task_count:
        back = wp.max(back, end.start)
    departure = wp.min(
        gap.before.latest_departure, delayable_until(p, task, start, due) - work_before_task
    )
    departure = wp.min(
        departure, wp.max(gap.after.latest_departure_ahead - added, start - work_before_task)
    )
    new_wait = wp.max(back - departure - end.worked - added, 0)
    old_wait = wp.max(end.start - end.latest_departure - end.worked, 0)
    if p.rules.go_home_after != NEVER:
        new_wait = wp.min(new_wait, old_wait)
    span = wp.max(end.worked + added + new_wait, shift.min_time)
    old_span = wp.where(totals.size == 0, 0, wp.max(end.worked + old_wait, shift.min_time))
    result = SpanChange(i64(0), span - old_span, start + back - return_without_waits)
    if gap.before.latest_departure == NEVER:
        result.no_wait_until = NEVER
    extra = wp.max(back - shift.end, 0) - totals.extra
    overtime = wp.max(span - shift.regular_time, 0) - wp.max(old_span - shift.regular_time, 0)
    result.cost = p.price.total_waiting_time * i64(wp.max(result.span - added, -totals.wait))
    result.cost += p.price.total_extra_time * i64(extra) + p.price.daily_overtime * i64(overtime)
    if shift.end != NEVER:
        idle = smoothed_excess(s.chain.smoothing.idle, totals.idle - added + extra)
        result.cost += p.price.max_idle_time * (
            idle - smoothed_excess(s.chain.smoothing.idle, totals.idle)
        )
    if p.rules.go_home_after == NEVER and task.busy == task.service:
        least_span = wp.where(task.linked != 0, end.worked + added, span)
        if totals.span + least_span - old_span > shift.max_time:
            result.cost = HUGE
    return result


@wp.func
def workload_estimate(
    p: ProblemRef, s: StateRef, caregiver_id: int, load: int, contract_time: int
) -> wp.int64:
    caregiver = p.caregivers[caregiver_id]
    workload = s.workloads[caregiver_id]
    workload.contract_time += contract_time
    if workload.contract_time > caregiver.max_time:
        return HUGE
    cost = weigh_workload(p.price, caregiver, workload) - workload.score.cost
    return cost + load_surrogate(p, s, caregiver, workload.load + load) - workload.score.surrogate


@wp.func
def estimate(p: ProblemRef, s: StateRef, task: Task, gap: Gap, not_before: int) -> Candidate:
    """The position's own part of the cost, or HUGE if it breaks a rule."""
    route = gap.before.route
    found = Candidate()
    found.anchor = gap.before.index
    found.route = route
    found.not_before = not_before
    found.cost = HUGE
    found.start = allowed_start(p, task, route, wp.max(gap.before.leave + gap.inward, not_before))
    found.deadline = wp.min(gap.after.last_arrival - gap.onward - task.busy, task.deadline)
    if found.start > found.deadline:
        return found
    found.due = due_at(p, task, found.start)
    found.latest = gap.after.free_arrival - gap.onward - task.busy
    found.no_wait_until = NEVER
    found.tight_count = gap.after.tight_count
    late = wp.max(found.start - found.due, 0)
    pushed = wp.max(found.start - found.latest, 0)
    detour = gap.inward + gap.onward - gap.after.leg
    if p.rules.go_home_after != NEVER:
        detour = detour_through_home(p, task, gap, found.start)
    cost = (p.price.travel_time + p.price.working_time) * i64(detour)
    cost += p.price.total_tardiness * i64(late) + p.push_price * i64(pushed) * i64(
        found.tight_count
    )
    peak = wp.max(
        late,
        wp.where(gap.after.index < p.task_count and not has_preferred_start(p, task), pushed, 0),
    )
    if peak > s.routes[route].totals.peak_late:
        was = smoothed_excess(s.chain.smoothing.late, s.routes[route].totals.peak_late)
        cost += p.price.highest_tardiness * (smoothed_excess(s.chain.smoothing.late, peak) - was)
    if has_preferred_start(p, task):
        preferred = p.preferred_starts[task.preferred_start]
        cost += p.price.moved_time * i64(moved_by(preferred, found.start))
        cost += p.price.outside_preferred_window * i64(outside_by(preferred, found.start))
    contract_time = task.service
    if p.uses.timing != 0:
        change = span_change(p, s, task, gap, found.start, found.due)
        cost += change.cost
        found.no_wait_until = change.no_wait_until
        if p.rules.contract_counts_service == 0:
            contract_time = change.span
        if p.uses.distance != 0:
            length = metres(p, gap.before.place, task.place) + metres(
                p, task.place, gap.after.place
            )
            if s.routes[route].totals.size > 0:
                length -= metres(p, gap.before.place, gap.after.place)
            cost += p.price.travel_distance * i64(length)
    if p.uses.caregivers != 0:
        caregiver_id = p.shifts[route].caregiver
        cost += workload_estimate(p, s, caregiver_id, task.service + detour, contract_time)
    found.cost = wp.where(cost > HUGE // i64(2), HUGE, cost)
    return found


@wp.func
def delay_estimate(p: ProblemRef, found: Candidate, start: int) -> wp.int64:
    """What it adds to start a candidate later, for the sake of a link."""
    if start > found.deadline:
        return HUGE
    late = wp.max(start - wp.max(found.due, found.start), 0)
    pushed = wp.max(start - wp.max(found.latest, found.start), 0)
    new_wait = wp.max(start - found.no_wait_until, 0)
    return (
        p.price.total_tardiness * i64(late)
        + p.push_price * i64(pushed) * i64(found.tight_count)
        + p.price.total_waiting_time * i64(new_wait)
    )
