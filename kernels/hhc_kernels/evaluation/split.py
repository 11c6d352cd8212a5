"""Split: a pass along a giant tour that appends each task to its shift.

Start times settle as it goes, since a link can delay a task whose successors are already placed.
"""

import warp as wp

from hhc_kernels.costs.continuity import price_meeting
from hhc_kernels.data.problem import FAR, HUGE, NEVER, NO_BREAK, NONE, OPEN, ProblemRef, Task, i64
from hhc_kernels.data.state import Genes, Levels, Mark, Node, Route, StateRef, Workload, head, tail
from hhc_kernels.evaluation.routes import join, match, suits_group
from hhc_kernels.evaluation.start_times import binds, leave_time, own_start, settle, unsettle
from hhc_kernels.evaluation.travel import drive
from hhc_kernels.evaluation.windows import allowed_start


@wp.func
def clear(p: ProblemRef, s: StateRef, genes: Genes, me: int) -> None:
    """Empty routes. Genes are read in order of task, which neighbouring threads share."""
    s.run.now = Mark()
    s.run.now.score.cost = p.empty_cost
    s.run.levels = Levels()
    for task in range(p.task_count):
        s.nodes[task].route = NONE
        s.nodes[task].index = task
        s.nodes[task].place = p.tasks[task].place
        s.nodes[task].next = genes.shifts[me, task]  # Until it is appended.
        s.nodes[task].hold = wp.clamp(genes.holds[me, task], p.tasks[task].opens, FAR)
        s.nodes[task].pause = NO_BREAK
        s.nodes[task].cut = 0
        genes.starts[me, task] = NEVER
    for index in range(p.shift_count):
        end = Node()
        end.route = index
        end.previous = head(p, index)
        end.next = tail(p, index)
        end.leave = p.shifts[index].start
        end.index = head(p, index)
        end.place = p.shifts[index].origin
        s.nodes[end.index] = end
        end.index = tail(p, index)
        end.place = p.shifts[index].destination
        s.nodes[end.index] = end
        route = Route()
        route.index = index
        route.break_host = NONE
        s.routes[index] = route
    for who in range(p.caregiver_count):
        workload = Workload()
        workload.index = who
        s.workloads[who] = workload


@wp.func
def cheapest_shift(p: ProblemRef, s: StateRef, index: int) -> int:
    """The allowed shift at whose end a task adds the least travel and lateness, or NONE."""
    task = p.tasks[index]
    choices = p.shift_lists[task.choices]
    best = int(NONE)
    least = i64(HUGE)
    for entry in range(choices.first, choices.first + choices.size):
        route = p.listed_shifts[entry]
        if suits_group(p, s, index, route):
            end = s.nodes[tail(p, route)]
            last = s.nodes[end.previous]
            leg = drive(p, last.place, task.place)
            home = drive(p, task.place, end.place)
            start = wp.max(last.leave + leg, task.opens)
            saved = wp.where(end.previous < p.task_count, drive(p, last.place, end.place), 0)
            cost = match(p, index, route).cost + p.price.travel_time * i64(leg + home - saved)
            cost += p.price.total_tardiness * i64(wp.max(start - task.due, 0))
            if start > task.deadline or start + task.busy + home > p.shifts[route].limit:
                cost += p.unserved_price
            if cost < least:
                least = cost
                best = route
    return best


@wp.func
def after_partners(p: ProblemRef, s: StateRef, index: int, task: Task, own: int) -> int:
    """A start that waits for the linked tasks already placed, which often spares settling."""
    start = own
    if binds(p, s, index):
        start = wp.max(start, s.nodes[index - 1].start + task.lag_min)
    if index + 1 < p.task_count and binds(p, s, index + 1):
        start = wp.max(start, s.nodes[index + 1].start - p.tasks[index + 1].lag_max)
    return allowed_start(p, task, s.nodes[index].route, start)


@wp.func
def link_holds(p: ProblemRef, s: StateRef, index: int, task: Task) -> bool:
    """Whether a linked task's own start already suits the partners that are placed."""
    group = p.groups[task.group]
    later = wp.max(index, group.first + 1)
    while later <= index + 1 and later < group.first + group.size:
        if binds(p, s, later):
            lag = s.nodes[later].start - s.nodes[later - 1].start
            if lag < p.tasks[later].lag_min or lag > p.tasks[later].lag_max:
                return False
        later += 1
    return True


@wp.func
def settle_link(p: ProblemRef, s: StateRef, index: int) -> None:
    """Settle after a linked task. Links that the order makes impossible are cut."""
    group = p.groups[p.tasks[index].group]
    unsettle(s, index)
    attempt = int(0)
    while attempt < 2 and not settle(
        p, s, wp.where(attempt, NONE, p.tasks[index].group), HUGE, False
    ):
        attempt += 1
        for task in range(group.first, group.first + group.size):
            s.nodes[task].cut = 1
            unsettle(s, task)
    s.queue_head = s.queue_tail


@wp.func
def append(p: ProblemRef, s: StateRef, index: int, route: int, pause: int) -> None:
    """Like `routes.link` at a route's end, but it leaves the last leg and own costs for later."""
    task = p.tasks[index]
    end = tail(p, route)
    last = s.nodes[end].previous
    if p.uses.circles != 0:
        price_meeting(p, s, index, p.shifts[route].caregiver, True)
    s.nodes[last].next = index
    s.nodes[end].previous = index
    s.nodes[index].next = end
    s.nodes[index].previous = last
    s.nodes[index].leg = drive(p, s.nodes[last].place, task.place)
    s.nodes[index].route = route
    if p.uses.breaks != 0:
        shift = p.shifts[route]
        free = shift.break_host == NONE and s.routes[route].break_host == NONE
        if shift.break_host == index or (free and pause != NO_BREAK and shift.break_opens != NONE):
            s.nodes[index].pause = wp.where(free, pause, shift.break_side)
            s.routes[route].break_host = index
    start = own_start(p, s, index, task)
    if task.linked != 0:
        start = after_partners(p, s, index, task, start)
    s.nodes[index].start = start
    s.nodes[index].leave = leave_time(p, s, index, task, start)
    if task.linked != 0 and not link_holds(p, s, index, task):
        settle_link(p, s, index)


@wp.func(inline=True)
def split(p: ProblemRef, s: StateRef, genes: Genes, me: int) -> None:
    clear(p, s, genes, me)
    for position in range(p.task_count):
        index = genes.tours[me, position]
        route = s.nodes[index].next
        if route == OPEN:
            route = cheapest_shift(p, s, index)
        if route != NONE:
            pause = genes.pauses[me, index] if p.uses.breaks != 0 else NO_BREAK
            append(p, s, index, route, pause)
    for route in range(p.shift_count):
        join(p, s, s.nodes[tail(p, route)].previous, tail(p, route))
