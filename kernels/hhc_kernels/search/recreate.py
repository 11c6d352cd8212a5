"""Recreate: serve the pending requests one group at a time, each where it costs least."""

import warp as wp

from hhc_kernels.costs.continuity import day_is_full, survey
from hhc_kernels.data.journal import forget, has_room, roll_back
from hhc_kernels.data.problem import HUGE, NONE, ProblemRef, Request, i64
from hhc_kernels.data.state import (
    LARGE_TEAM,
    MAX_CANDIDATES,
    AgendaRef,
    StateRef,
    Workspace,
    chance,
    draw,
    new_stamp,
)
from hhc_kernels.data.tuning import Tuning
from hhc_kernels.evaluation.requests import is_served, pattern_fits, pattern_group, served_count
from hhc_kernels.evaluation.routes import guided_cost
from hhc_kernels.evaluation.travel import drive
from hhc_kernels.search.breaks import give_break
from hhc_kernels.search.insertion.estimate import most_gain
from hhc_kernels.search.insertion.insert import insert_group, likely_cost
from hhc_kernels.search.insertion.scan import prepare_scan, scan
from hhc_kernels.support.lanes import share_job

MOST_RETRIES = 2


@wp.func
def worth(p: ProblemRef, group: int) -> wp.int64:
    return p.groups[group].reward + p.price.dropped_visits


@wp.func
def request_hope(p: ProblemRef, s: StateRef, request: Request) -> wp.int64:
    most = i64(0)
    for group in range(request.first, request.first + request.size):
        most = wp.max(most, worth(p, group))
    return most * i64(request.need - served_count(p, s, request))


@wp.func
def sort_key(p: ProblemRef, s: StateRef, request: Request, order: int) -> wp.int64:
    group = p.groups[request.first]
    task = p.tasks[group.first]
    key = i64(draw(s, 1 << 20))
    if order == 0:
        key += i64(task.opens) << i64(20)
    elif order == 1:
        key -= i64(task.opens) << i64(20)
    elif order == 2:
        key -= i64(group.size * request.need) << i64(20)
    elif order == 3 and p.home_shifts[group.first, 0] != NONE:
        home = p.shifts[p.home_shifts[group.first, 0]].origin
        key -= i64(drive(p, home, task.place)) << i64(20)
    elif order == 4:
        key += i64(task.due - task.opens - task.busy) << i64(20)
    elif order == 5:
        key += i64(p.shift_lists[task.choices].size) << i64(20)
    if group.reward < p.unserved_price and order != 6:
        key += i64(1) << i64(54)
    return key


@wp.func
def sort_pending(p: ProblemRef, s: StateRef, order: int) -> None:
    """Shell's sort: the list is a handful long in education, and everything in a rebuild."""
    for entry in range(s.pending_count):
        s.pending[entry].key = sort_key(p, s, p.requests[s.pending[entry].index], order)
    stride = int(1)
    while stride * 9 < s.pending_count:
        stride = stride * 3 + 1
    while stride > 0:
        for entry in range(stride, s.pending_count):
            item = s.pending[entry]
            slot = entry
            while slot >= stride and s.pending[slot - stride].key > item.key:
                s.pending[slot] = s.pending[slot - stride]
                slot -= stride
            s.pending[slot] = item
        stride = stride // 3


@wp.func
def open_request(p: ProblemRef, s: StateRef, agenda: AgendaRef) -> None:
    """Take up the next pending request. Its probes are HUGE for the groups that cannot be added."""
    request = p.requests[s.pending[agenda.cursor].index]
    served = served_count(p, s, request)
    agenda.cursor += 1
    agenda.request = request
    agenda.missing = request.need - served
    agenda.hope -= request_hope(p, s, request)
    agenda.probed = request.size
    s.job.favourite = NONE
    for slot in range(request.size):
        s.probes[slot] = wp.where(request.pattern_count == 0, i64(0), HUGE)
    for pattern in range(request.pattern_count):
        if pattern_fits(p, s, request, pattern, served):
            for position in range(request.need):
                s.probes[pattern_group(p, request, pattern, position) - request.first] = i64(0)
    options = int(0)
    for slot in range(request.size):
        if is_served(p, s, request.first + slot):
            s.probes[slot] = HUGE
        elif s.probes[slot] != HUGE:
            s.probes[slot] = i64(draw(s, 1 << 10))
            options += 1
    if options > agenda.missing and agenda.missing > 0:
        agenda.probed = 0
        if agenda.rebuild == 0 and chance(s, 256):
            agenda.probed = request.size
            choose_pattern(p, s, request)


@wp.func
def choose_pattern(p: ProblemRef, s: StateRef, request: Request) -> None:
    """Rule out the groups that are not in the pattern with the lowest probes."""
    if request.pattern_count == 0:
        return
    served = served_count(p, s, request)
    best = int(0)
    lowest = i64(HUGE)
    for pattern in range(request.pattern_count):
        if pattern_fits(p, s, request, pattern, served):
            cost = i64(0)
            for position in range(request.need):
                probe = s.probes[pattern_group(p, request, pattern, position) - request.first]
                cost += wp.where(probe == HUGE, i64(0), probe)
            if cost < lowest:
                lowest = cost
                best = pattern
    position = int(0)
    for slot in range(request.size):
        # A pattern lists its groups in order.
        if position < request.need and (
            pattern_group(p, request, best, position) == request.first + slot
        ):
            position += 1
        else:
            s.probes[slot] = HUGE


@wp.func
def next_group(p: ProblemRef, s: StateRef, agenda: AgendaRef) -> int:
    """The next group to probe or to insert, or NONE when all is done."""
    while agenda.failed == 0:
        request = agenda.request
        if agenda.probed < request.size:
            group = request.first + agenda.probed
            agenda.probed += 1
            s.job.probing = 1
            if s.probes[agenda.probed - 1] != HUGE and not day_is_full(p, s, group):
                return group
            s.probes[agenda.probed - 1] = HUGE
            continue
        if s.job.probing != 0:
            s.job.probing = 0
            choose_pattern(p, s, request)
        best = int(0)
        for slot in range(1, request.size):
            if s.probes[slot] < s.probes[best]:
                best = slot
        if agenda.missing > 0 and s.probes[best] != HUGE:
            s.probes[best] = HUGE
            if not day_is_full(p, s, request.first + best):
                return request.first + best
        elif agenda.cursor < s.pending_count:
            open_request(p, s, agenda)
        else:
            break
    return NONE


@wp.func
def most_to_pay(p: ProblemRef, s: StateRef, agenda: AgendaRef, index: int) -> wp.int64:
    """What inserting a group may cost: less than leaving it out, and than would doom the move."""
    group = p.groups[index]
    most = wp.where(agenda.forced != 0, p.unserved_price, group.reward)
    most -= p.price.changed_days * i64(group.new_slot)
    patient = p.circles[group.patient]
    if patient.refund > i64(0) and survey(p, s, patient, new_stamp(s), False).tasks == 0:
        most += patient.refund
    if agenda.ceiling != HUGE:
        hope = agenda.hope + request_hope(p, s, agenda.request)
        if p.uses.gains != 0:
            for entry in range(agenda.ruined):
                hope += most_gain(p, s, s.route_log[entry].index)
        budget = agenda.ceiling - guided_cost(s) + hope
        if budget < i64(0):
            agenda.failed = 1
        most = wp.min(most, budget + i64(1))
    return most


@wp.func
def choose_favourite(p: ProblemRef, s: StateRef, task: int) -> None:
    """Now and then prefer one caregiver, for a whole request: a greedy choice rarely tries one."""
    choices = p.shift_lists[p.tasks[task].choices]
    if choices.size > 0 and chance(s, wp.where(p.uses.circles != 0, 48, 4)):
        route = p.listed_shifts[choices.first + draw(s, choices.size)]
        s.job.favourite = p.shifts[route].caregiver


@wp.func(inline=True)
def mend_breaks(p: ProblemRef, s: StateRef, first_entry: int) -> None:
    for entry in range(first_entry, s.run.now.routes):
        give_break(p, s, s.route_log[entry].index)


@wp.func(inline=True)
def choose_job(p: ProblemRef, s: StateRef, tuning: Tuning, agenda: AgendaRef) -> None:
    """Lane 0 sets the group to scan for, which is NONE at the end, and how to scan."""
    if agenda.again == 0:
        s.job.group = next_group(p, s, agenda)
        s.job.banned = NONE
        agenda.retries = 0
    if s.job.group == NONE:
        return
    agenda.most = most_to_pay(p, s, agenda, s.job.group)
    if agenda.failed != 0 or not has_room(p, s):
        agenda.failed = 1
        s.job.group = NONE
        return
    group = p.groups[s.job.group]
    s.job.keep = wp.where(group.size > 1, tuning.linked_candidates, tuning.candidates)
    if group.size > 2:
        s.job.keep = wp.min(s.job.keep + group.size, MAX_CANDIDATES)
    s.job.keep = wp.where(s.job.probing != 0, 1, s.job.keep)
    s.job.blink = wp.where(agenda.rebuild != 0, 0, tuning.blink)
    s.job.bound = agenda.most + p.price.dropped_visits
    if group.size > 1 and p.uses.gains != 0:
        s.job.bound += p.unserved_price
    if agenda.rebuild == 0 and s.job.favourite == NONE and s.job.probing == 0:
        choose_favourite(p, s, group.first)


@wp.func(inline=True)
def recreate(
    p: ProblemRef,
    s: StateRef,
    workspace: Workspace,
    tuning: Tuning,
    agenda: AgendaRef,
    me: int,
    lane: int,
) -> None:
    """Run by all lanes. Each round scans for one group, and lane 0 acts on the shortlists."""
    s.job.probing = 0
    while True:
        if lane == 0:
            choose_job(p, s, tuning, agenda)
        share_job(workspace, s, me, lane)
        index = s.job.group
        if index != NONE:
            for member in range(p.groups[index].size):
                task = p.groups[index].first + member
                if lane == 0:
                    everywhere = agenda.rebuild != 0 or p.groups[index].size >= LARGE_TEAM
                    prepare_scan(p, s, tuning, task, everywhere)
                share_job(workspace, s, me, lane)
                scan(p, s, task, member, lane)
        if lane == 0:
            agenda.again = wp.where(act(p, s, agenda), 1, 0)
        if index == NONE:
            break


@wp.func(inline=True)
def act(p: ProblemRef, s: StateRef, agenda: AgendaRef) -> bool:
    """Note a probe, or insert a group and see to the breaks. Returns whether to scan again."""
    index = s.job.group
    mark = s.run.now
    inserted = False
    if index != NONE and s.job.probing != 0:
        cost = wp.min(likely_cost(p, s, p.groups[index]) - worth(p, index), i64(0))
        jitter = agenda.temperature * i64(draw(s, 1024)) // i64(1024) + i64(draw(s, 4))
        s.probes[index - agenda.request.first] = cost - jitter
        return False
    if index != NONE:
        inserted = insert_group(p, s, index, agenda.most, agenda.temperature >> i64(2))
    # A soft break waits for the last visit. A hard one may be the reason to put a visit elsewhere.
    hard = p.hard.missed_lunch_break != i64(0)
    if p.uses.breaks != 0 and agenda.failed == 0:
        if index == NONE or (inserted and (hard or agenda.rebuild != 0)):
            mend_breaks(p, s, wp.where(index == NONE, 0, mark.routes))
        if inserted and hard and s.run.now.score.missed_breaks > mark.score.missed_breaks:
            s.job.banned = s.nodes[p.groups[index].first].route
            roll_back(s, mark, False)
            agenda.retries += 1
            return agenda.retries <= MOST_RETRIES
    if inserted:
        agenda.missing -= 1
    if agenda.rebuild != 0:
        forget(s)
    return False
