"""What inserting a task is likely to cost, without changing anything.

An estimate sees one route. It leaves out what a push does to linked routes, and counts only the
first tasks that a push makes late.
"""

import warp as wp

from hhc_kernels.costs.caregiver import (
    days_too_many,
    load_surrogate,
    service_on,
    unused_guarantee,
    weigh_workload,
)
from hhc_kernels.costs.continuity import joining_estimate
from hhc_kernels.costs.rest import service_hours, worked_neighbour
from hhc_kernels.costs.shift import smoothed_excess
from hhc_kernels.data import rules, uses
from hhc_kernels.data.overlay import node_at, route_at, workload_at
from hhc_kernels.data.plan import Node, head, tail
from hhc_kernels.data.problem import DAY, HUGE, NEVER, NONE, ProblemRef, Task, i64
from hhc_kernels.data.state import Candidate, StateRef
from hhc_kernels.data.tasks import has_preferred_start
from hhc_kernels.evaluation.travel import drive, metres
from hhc_kernels.evaluation.walk import drives_through_home
from hhc_kernels.evaluation.windows import (
    allowed_start,
    delayable_until,
    due_at,
    late_surcharge,
    moved_by,
    outside_by,
)
from hhc_kernels.search.insertion.hints import hinted_cost, unblocked_start, usual_start


@wp.struct
class Gap:
    """A task between two nodes. `inward` and `onward` take time, and `detour` costs travel."""

    before: Node
    after: Node
    inward: int
    onward: int
    detour: int


@wp.func
def route_estimate(p: ProblemRef, s: StateRef, task: Task, route: int) -> wp.int64:
    """The part that is the same for every position of a route. HUGE if the route cannot do."""
    caregiver_id = p.shifts[route].caregiver
    cost = p.matches[task.profile, caregiver_id].cost + p.price.working_time * i64(task.service)
    if route_at(s, route).totals.size == 0:
        cost += p.price.shifts_used
    if uses.continuity(p):
        group = p.groups[task.group]
        known = s.job.patient_caregivers
        cost += joining_estimate(s, p.continuity_sets[group.patient], 0, known, caregiver_id)
        visit = p.continuity_sets[group.visit]
        cost += joining_estimate(s, visit, known, s.job.visit_caregivers, caregiver_id)
    if uses.caregivers(p):
        caregiver = p.caregivers[caregiver_id]
        workload = workload_at(s, caregiver_id)
        if p.rules.contract_counts_service != 0 and (
            workload.contract_time + task.service > caregiver.max_time
        ):
            return HUGE
        if days_too_many(p, caregiver, workload.days | (i64(1) << i64(task.day))) > 0:
            return HUGE
        if rules.max_daily_service(p) != NEVER and (
            service_on(p, s, caregiver, task.day) + task.service > rules.max_daily_service(p)
        ):
            return HUGE
    return wp.min(cost, HUGE)


@wp.func
def max_saving(p: ProblemRef, s: StateRef, route: int, filled: int) -> wp.int64:
    """The most that insertions can save on this route, if they fill so much of its time."""
    if not uses.savings(p):
        return i64(0)
    gain = p.price.total_waiting_time * i64(wp.min(route_at(s, route).totals.wait, filled))
    gain += p.price.max_idle_time * smoothed_excess(
        s.chain.smoothing.idle, route_at(s, route).totals.idle
    )
    if p.price.unused_guaranteed_time != i64(0):
        caregiver_id = p.shifts[route].caregiver
        unused = unused_guarantee(p.caregivers[caregiver_id], workload_at(s, caregiver_id))
        gain += p.price.unused_guaranteed_time * wp.min(unused, i64(filled))
    if p.price.workload_balance + p.price.min_utilisation != i64(0):
        gain += workload_at(s, p.shifts[route].caregiver).score.surrogate
    return gain


@wp.func
def push_cost(p: ProblemRef, node: Node, arrival: int) -> wp.int64:
    """The least that it costs the rest of a route if this node is reached at that time."""
    late = i64(wp.max(arrival - node.free_arrival, 0)) * i64(node.tight_count)
    cost = p.late_price * late
    if uses.preferred_starts(p):
        cost += p.push_price * i64(wp.max(arrival - node.preferred_arrival, 0))
    return cost


@wp.func
def moves_next(p: ProblemRef, node: Node, arrival: int) -> bool:
    """Whether this arrival pushes a task that still has its start of the baseline."""
    if node.index >= p.task_count or arrival <= node.start:
        return False
    row = p.tasks[node.index].preferred_start
    return row != NONE and p.preferred_starts[row].old_start == node.start


@wp.func
def drive_between_stops(p: ProblemRef, route: int, origin: int, destination: int, gap: int) -> int:
    """The drive between two stops, through home if the gap between them is long."""
    if gap > rules.go_home_after(p):
        return drives_through_home(p, route, origin, destination)
    return drive(p, route, origin, destination)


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
    totals = route_at(s, route).totals
    end = node_at(s, tail(p, route))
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
    if rules.go_home_after(p) != NEVER:
        new_wait = wp.min(new_wait, old_wait)
    span = wp.max(end.worked + added + new_wait, shift.min_time)
    old_span = wp.where(totals.size == 0, 0, wp.max(end.worked + old_wait, shift.min_time))
    result = SpanChange(i64(0), span - old_span, start + back - return_without_waits)
    if gap.before.latest_departure == NEVER:
        result.no_wait_until = NEVER
    extra = wp.max(back - shift.end, 0) - totals.extra
    overtime = wp.max(span - shift.regular_time, 0) - wp.max(old_span - shift.regular_time, 0)
    result.cost = p.price.total_waiting_time * i64(wp.max(result.span - added, -totals.wait))
    result.cost += (p.price.total_extra_time + p.overrun_surcharge) * i64(extra)
    result.cost += p.price.daily_overtime * i64(overtime)
    if p.price.max_idle_time != i64(0) and shift.end != NEVER:
        idle = smoothed_excess(s.chain.smoothing.idle, totals.idle - added + extra)
        result.cost += p.price.max_idle_time * (
            idle - smoothed_excess(s.chain.smoothing.idle, totals.idle)
        )
    if rules.go_home_after(p) == NEVER and task.busy == task.service and s.job.relaxed == 0:
        least_span = wp.where(task.holds_start != 0, end.worked + added, span)
        if totals.span + least_span - old_span > shift.max_time:
            result.cost = HUGE
    return result


@wp.func
def workload_estimate(
    p: ProblemRef, s: StateRef, caregiver_id: int, load: int, contract_time: int
) -> wp.int64:
    caregiver = p.caregivers[caregiver_id]
    workload = workload_at(s, caregiver_id)
    workload.contract_time += contract_time
    if workload.contract_time > caregiver.max_time and s.job.relaxed == 0:
        return HUGE
    cost = weigh_workload(p.price, caregiver, workload) - workload.score.cost
    return cost + load_surrogate(p, s, caregiver, workload.load + load) - workload.score.surrogate


@wp.func
def stretch_edge(p: ProblemRef, s: StateRef, route: int, time: int, direction: int) -> int:
    """Where the work without a rest that reaches `time` on this route begins (-1) or ends (1)."""
    edge = time
    other = worked_neighbour(p, s, route, direction)
    while other != NONE:
        hours = service_hours(p, s, other, route_at(s, other).totals)
        if wp.where(direction > 0, hours[0] - edge, edge - hours[1]) >= rules.daily_rest(p):
            break
        edge = wp.where(direction > 0, hours[1], hours[0])
        other = worked_neighbour(p, s, other, direction)
    return edge


@wp.func
def leaves_no_rest(p: ProblemRef, s: StateRef, task: Task, gap: Gap, found: Candidate) -> bool:
    """Whether a new first or last task makes a stretch of work too long, even if it leaves late."""
    is_first = gap.before.index >= p.task_count
    is_last = gap.after.index >= p.task_count
    if rules.daily_rest(p) == 0 or p.uses.rests_within_shifts != 0 or not (is_first or is_last):
        return False
    begins = delayable_until(p, task, found.start, found.due)
    ends = found.start + task.service
    if not is_first:
        first = node_at(s, node_at(s, head(p, found.route)).next)
        begins = wp.min(gap.before.latest_departure + first.leg, begins)
    if not is_last:
        last = node_at(s, tail(p, found.route)).previous
        ends = wp.max(ends, node_at(s, last).start + p.tasks[last].service)
    begins = stretch_edge(p, s, found.route, begins, -1)
    return stretch_edge(p, s, found.route, ends, 1) - begins > DAY - rules.daily_rest(p)


@wp.func
def estimate(p: ProblemRef, s: StateRef, task: Task, gap: Gap, not_before: int) -> Candidate:
    """The position's own part of the cost, or HUGE if it breaks a rule."""
    route = gap.before.route
    found = Candidate()
    found.anchor = gap.before.index
    found.route = route
    found.not_before = not_before
    found.cost = HUGE
    ready = wp.max(gap.before.leave + gap.inward, not_before)
    unblocked = unblocked_start(p, s, task, ready)
    found.start = allowed_start(p, task, route, unblocked)
    if unblocked > ready:
        found.not_before = unblocked
    # When the tasks before it go, it is not to drift away from its usual start.
    found.not_before = wp.max(found.not_before, wp.min(found.start, usual_start(p, s)))
    found.deadline = wp.min(gap.after.last_arrival - gap.onward - task.busy, task.deadline)
    overdue = wp.max(found.start - found.deadline, 0)
    if s.job.relaxed != 0:
        found.deadline = NEVER
    elif overdue > 0:
        return found
    found.due = due_at(p, task, found.start)
    if s.job.relaxed == 0 and leaves_no_rest(p, s, task, gap, found):
        return found
    found.latest = gap.after.free_arrival - gap.onward - task.busy
    found.no_wait_until = NEVER
    found.tight_count = gap.after.tight_count
    arrival = found.start + task.busy + gap.onward
    late = wp.max(found.start - found.due, 0)
    pushed = wp.max(found.start - found.latest, 0)
    detour = gap.detour
    if rules.go_home_after(p) != NEVER:
        detour = detour_through_home(p, task, gap, found.start)
    cost = (p.price.travel_time + p.price.working_time) * i64(detour + overdue)
    cost += p.price.total_tardiness * i64(late) + push_cost(p, gap.after, arrival)
    if uses.preferred_starts(p) and p.price.moved_services != i64(0):
        cost += wp.where(moves_next(p, gap.after, arrival), p.price.moved_services, i64(0))
    cost += late_surcharge(p, task, late) + hinted_cost(p, s, task, found.start)
    peak = wp.max(late, wp.where(gap.after.index < p.task_count, pushed, 0))
    if p.uses.plan_terms != 0 and peak > route_at(s, route).totals.peak_late:
        was = smoothed_excess(s.chain.smoothing.late, route_at(s, route).totals.peak_late)
        cost += p.price.highest_tardiness * (smoothed_excess(s.chain.smoothing.late, peak) - was)
    if has_preferred_start(p, task):
        preferred_start = p.preferred_starts[task.preferred_start]
        moved = moved_by(preferred_start, found.start)
        cost += p.price.moved_time * i64(moved) + p.price.moved_services * i64(wp.min(moved, 1))
        cost += p.price.outside_preferred_window * i64(outside_by(preferred_start, found.start))
    contract_time = task.service
    if uses.timing(p):
        change = span_change(p, s, task, gap, found.start, found.due)
        cost += change.cost
        found.no_wait_until = change.no_wait_until
        if p.rules.contract_counts_service == 0:
            contract_time = change.span
        if uses.distance(p):
            length = metres(p, route, gap.before.place, task.place) + metres(
                p, route, task.place, gap.after.place
            )
            if route_at(s, route).totals.size > 0:
                length -= metres(p, route, gap.before.place, gap.after.place)
            cost += p.price.travel_distance * i64(length)
    if uses.caregivers(p):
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
        p.late_price * i64(late)
        + p.late_price * i64(pushed) * i64(found.tight_count)
        + p.price.total_waiting_time * i64(new_wait)
    )
