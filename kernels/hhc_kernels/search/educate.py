"""Education: ruin and recreate under simulated annealing, one block an individual."""

from functools import cache
from typing import Any

import warp as wp

from hhc_kernels.costs.plan import measure_plan, plan_cost, reset_guide
from hhc_kernels.data.journal import forget, roll_back
from hhc_kernels.data.problem import HUGE, NEVER, NONE, Problem, ProblemRef, i64
from hhc_kernels.data.state import (
    CERTAIN,
    MAX_ABSENT,
    Agenda,
    AgendaRef,
    Genes,
    Standing,
    StateRef,
    Workspace,
    chance,
    draw,
    new_stamp,
    open_state,
)
from hhc_kernels.data.tuning import PROGRESS_BITS, SCHEDULE_BITS, Schedule, Tuning
from hhc_kernels.evaluation.requests import served_count
from hhc_kernels.evaluation.routes import all_faults, break_cost, guided_cost, update
from hhc_kernels.search.moves import retime, swap_stretches
from hhc_kernels.search.recreate import recreate, request_hope, sort_pending
from hhc_kernels.search.ruin import (
    ask,
    doom_scattered,
    doom_shifts,
    doom_strings,
    lift_breaks,
    remove_doomed,
)
from hhc_kernels.support.specialisation import narrow, pack_state

LONG_STRINGS = 64

# Passes over the whole plan come once in so many of its routes or requests, per iteration.
ROUTES_PER_ITERATION = 64
REQUESTS_PER_ITERATION = 4


@wp.func
def list_absent(p: ProblemRef, s: StateRef) -> None:
    """Sample the mandatory requests that lack something, as seeds for ruins."""
    seen = int(0)
    for index in range(p.request_count):
        request = p.requests[index]
        if p.groups[request.first].reward >= p.unserved_price and (
            served_count(p, s, request) < request.need
        ):
            seen += 1
            slot = wp.where(seen <= MAX_ABSENT, seen - 1, draw(s, seen))
            if slot < MAX_ABSENT:
                s.absent[slot] = p.groups[request.first + draw(s, request.size)].first
    s.run.absent_count = wp.min(seen, MAX_ABSENT)


@wp.func
def choose_seed(p: ProblemRef, s: StateRef, schedule: Schedule, me: int) -> int:
    if s.run.absent_count > 0 and chance(s, 256):
        return s.absent[draw(s, s.run.absent_count)]
    seed = schedule.focus[me, draw(s, schedule.focus.shape[1])]
    if seed == NONE:
        return draw(s, p.task_count)
    return seed


@wp.func
def disturb(p: ProblemRef, s: StateRef, tuning: Tuning, seed: int) -> bool:
    """Make one of the moves around a seed. Returns whether there is anything to judge."""
    stamp = new_stamp(s)
    route = s.nodes[seed].route
    count = int(0)
    reach = int(0)
    if route != NONE and p.uses.holds != 0 and chance(s, tuning.retime):
        retime(p, s, seed)
        return s.run.now.nodes > 0
    if route != NONE and chance(s, tuning.swap):
        count = swap_stretches(p, s, seed)
        if count == NONE:
            return False
    elif chance(s, tuning.scatter):
        count = doom_scattered(p, s, seed, 1 + draw(s, tuning.longest_string))
        reach = tuning.patients
    elif chance(s, tuning.patients):
        count = doom_strings(p, s, seed, 1 + draw(s, 3), 1, stamp)
        reach = CERTAIN
    else:
        routes = 1 + draw(s, tuning.most_routes)
        longest = tuning.longest_string * wp.where(chance(s, LONG_STRINGS), 3, 1)
        count = doom_strings(p, s, seed, routes, longest, stamp)
        if route != NONE and chance(s, tuning.whole_route):
            count = doom_shifts(p, s, count, route)
    remove_doomed(p, s, count, reach, stamp)
    if p.uses.breaks != 0:
        lift_breaks(p, s)
    return True


@wp.func
def mark_dirty(p: ProblemRef, s: StateRef, task: int) -> None:
    if task < p.task_count and s.is_dirty[task] == 0:
        s.is_dirty[task] = 1
        s.dirty[s.run.dirty_count] = task
        s.run.dirty_count += 1


@wp.func
def mark_all_dirty(p: ProblemRef, s: StateRef) -> None:
    s.run.dirty_count = 0
    for task in range(p.task_count):
        s.is_dirty[task] = 0
        mark_dirty(p, s, task)


@wp.func
def keep_best(s: StateRef, genes: Genes, me: int) -> None:
    """Write the tasks that have changed since the last best plan into the chromosome."""
    for entry in range(s.run.dirty_count):
        task = s.dirty[entry]
        node = s.nodes[task]
        s.is_dirty[task] = 0
        genes.shifts[me, task] = node.route
        genes.holds[me, task] = wp.where(node.route == NONE, 0, node.hold)
        genes.pauses[me, task] = node.pause
        genes.starts[me, task] = wp.where(node.route == NONE, NEVER, node.start)
    s.run.dirty_count = 0


@wp.func
def judge(p: ProblemRef, s: StateRef, tuning: Tuning, before: Standing) -> int:
    """0 to undo the move, 1 to accept it, 2 if it gives the best plan so far."""
    faults = all_faults(p, s)
    if faults > before.faults:
        return 0
    cost = s.run.now.score.cost + break_cost(p, s)
    guided = cost + s.run.now.score.guide
    accepted = faults < before.faults or guided <= before.guided + before.allowance
    terms = i64(0)
    if p.uses.plan_terms != 0:
        if tuning.exact == 0:
            s.run.unchecked += wp.where(accepted, ROUTES_PER_ITERATION, 0)
            if not accepted or s.run.unchecked < p.shift_count:
                return wp.where(accepted, 1, 0)
            s.run.unchecked = 0
        terms = plan_cost(p, measure_plan(p, s))
        if tuning.exact != 0:
            accepted = faults < before.faults or cost + terms <= before.exact + before.allowance
    if not accepted:
        return 0
    s.run.plan_cost = terms
    if faults < s.run.best_faults or (
        faults == s.run.best_faults and cost + terms < s.run.best_cost
    ):
        s.run.best_faults = faults
        s.run.best_cost = cost + terms
        return 2
    return 1


@wp.func
def begin(p: ProblemRef, s: StateRef, seed: wp.int64) -> None:
    """Start an education from a plan that has just been decoded."""
    s.run.random = wp.uint64(seed)
    s.run.unchecked = 0
    mark_all_dirty(p, s)


@wp.func
def ask_for_all(p: ProblemRef, s: StateRef) -> None:
    stamp = new_stamp(s)
    for request in range(p.request_count):
        if served_count(p, s, p.requests[request]) < p.requests[request].need:
            ask(s, request, stamp)


@wp.func
def is_sound(agenda: AgendaRef) -> bool:
    return agenda.before.faults == i64(0)


@wp.func
def take_stock(
    p: ProblemRef, s: StateRef, tuning: Tuning, schedule: Schedule, agenda: AgendaRef, offset: int
) -> None:
    """Clear the agenda, set the temperature, and make the passes over the plan that are due."""
    iteration = schedule.done + i64(offset)
    progress = schedule.progress + schedule.step * i64(offset)
    stage = wp.min(int(progress >> i64(PROGRESS_BITS - SCHEDULE_BITS)), (1 << SCHEDULE_BITS) - 1)
    agenda = Agenda()
    agenda.rebuild = schedule.rebuild
    agenda.temperature = schedule.temperatures[stage]
    if p.uses.plan_terms != 0 and iteration % i64(16 + p.shift_count) == i64(0):
        reset_guide(p, s, agenda.temperature * i64(tuning.blur))
    if iteration % i64(16 + p.request_count // REQUESTS_PER_ITERATION) == i64(0):
        list_absent(p, s)


@wp.func(inline=True)
def open_iteration(
    p: ProblemRef, s: StateRef, tuning: Tuning, schedule: Schedule, agenda: AgendaRef, seed: int
) -> None:
    """Draw the acceptance threshold first, so that a hopeless recreate can stop early."""
    before = Standing()
    before.faults = all_faults(p, s)
    before.guided = guided_cost(s) + break_cost(p, s)
    before.exact = s.run.now.score.cost + break_cost(p, s) + s.run.plan_cost
    luck = schedule.luck[draw(s, schedule.luck.shape[0])]
    before.allowance = (agenda.temperature * i64(luck)) >> i64(10)
    agenda.before = before
    agenda.mark = s.run.now
    s.pending_count = 0
    s.job.closed = NONE
    agenda.ceiling = HUGE
    if agenda.rebuild != 0:
        ask_for_all(p, s)
    elif not (disturb(p, s, tuning, seed) and update(p, s, NONE, HUGE, is_sound(agenda))):
        agenda.failed = 1
        return
    elif is_sound(agenda) and p.uses.gains < 2:
        leeway = wp.where(tuning.exact != 0, p.unserved_price // i64(2), i64(0))
        agenda.ruined = s.run.now.routes
        agenda.ceiling = agenda.before.guided + agenda.before.allowance + leeway
    agenda.forced = wp.where(agenda.rebuild == 0 and chance(s, 256), 1, 0)
    for entry in range(s.pending_count):
        agenda.hope += request_hope(p, s, p.requests[s.pending[entry].index])
    sort_pending(p, s, draw(s, wp.where(agenda.rebuild != 0, 3, 10)) * (1 + agenda.rebuild))


@wp.func(inline=True)
def close_iteration(
    p: ProblemRef, s: StateRef, genes: Genes, tuning: Tuning, agenda: AgendaRef, me: int
) -> None:
    verdict = int(2)
    if agenda.rebuild == 0:
        verdict = 0
        if agenda.failed == 0:
            verdict = judge(p, s, tuning, agenda.before)
    if verdict == 0:
        roll_back(s, agenda.mark, False)
        return
    for entry in range(s.run.now.nodes):
        mark_dirty(p, s, s.node_log[entry].index)
    forget(s)
    if verdict == 2:
        if agenda.rebuild != 0:
            mark_all_dirty(p, s)
        keep_best(s, genes, me)


@wp.func(inline=True)
def anneal(
    p: ProblemRef,
    workspace: Workspace,
    genes: Genes,
    settings: Tuning,
    schedule: Schedule,
    agenda: AgendaRef,
    me: int,
    lane: int,
) -> None:
    s = open_state(workspace, me)
    pack_state(s)
    s.journal = 1
    if lane == 0 and schedule.done == i64(0):
        begin(p, s, schedule.seeds[me])
        keep_best(s, genes, me)
    for offset in range(schedule.iterations):
        if lane == 0:
            take_stock(p, s, settings, schedule, agenda, offset)
            open_iteration(p, s, settings, schedule, agenda, choose_seed(p, s, schedule, me))
        recreate(p, s, workspace, settings, agenda, me, lane)
        if lane == 0:
            close_iteration(p, s, genes, settings, agenda, me)
    if lane == 0:
        workspace.runs[me] = s.run


@cache
def educate_kernel(plain: bool) -> Any:
    @wp.kernel(module="unique", enable_backward=False)
    def educate(
        problem: Problem, workspace: Workspace, genes: Genes, settings: Tuning, schedule: Schedule
    ) -> None:
        """Continue from the workspace, and keep each individual's best plan in its chromosome."""
        block, lane = wp.tid()
        p = problem
        narrow(p, wp.static(plain))
        me = schedule.first + block
        anneal(p, workspace, genes, settings, schedule, workspace.agendas[me, 0], me, lane)

    return educate
