"""Regions: each worker anneals its own part of a plan for many iterations, on a copy.

A region is some caregivers' shifts, all of them or those of some days or hours. It may move
the groups that lie wholly within it. Regions of whole caregivers add up exactly: a patient's count
of caregivers is the sum of the regions' counts. Where a caregiver's shifts are shared out, a rule
across days can break, and `drop_conflicts` then takes regions back.
"""

import warp as wp

from hhc_kernels.data import rules, uses
from hhc_kernels.data.plan import KEEPS_ROUTE, KEEPS_START, UNLOCKED, head
from hhc_kernels.data.problem import NEVER, NONE, ContinuitySet, Problem, ProblemRef, i64
from hhc_kernels.data.state import StateRef, Workspace, open_state
from hhc_kernels.data.tasks import is_spaced
from hhc_kernels.evaluation.requests import is_served
from hhc_kernels.evaluation.routes import faults_of, price_caregiver
from hhc_kernels.merge.copies import copy_plan
from hhc_kernels.merge.slack import share_out_rests, start_range
from hhc_kernels.search.genes import mark_dirty
from hhc_kernels.search.insertion.shifts import random_shift
from hhc_kernels.support.randomness import random_below, with_odds
from hhc_kernels.support.specialisation import MODULE_OPTIONS

wp.set_module_options(MODULE_OPTIONS)

GROWTH_ATTEMPTS = 12
ALL_HOURS_EVERY = 8  # Rounds, for each caregiver.


@wp.struct
class Regions:
    """Who owns what. Every array but `bands` has a row for each individual."""

    of_shift: wp.array2d[int]
    of_task: wp.array2d[int]  # The region that writes its genes: that of its route, if it has one.
    locks: wp.array2d[int]  # For each task, its Node.lock within that region.
    sizes: wp.array2d[int]  # For each region, its tasks and shifts.
    members: wp.array3d[int]  # For each region, a count and then one shift of each caregiver.
    kept: wp.array2d[int]  # For each region, whether its changes are taken.
    bands: wp.array[int]  # For each shift. Region r takes its shifts from band r % band_count.
    band_count: int
    turn: int  # Counts the rounds, from a random start.
    count: int


@wp.func
def related_route(p: ProblemRef, s: StateRef, route: int) -> int:
    """The route of a task that is linked to, near or of the same patient as one on this route."""
    if s.routes[route].totals.size == 0:
        return NONE
    task = s.nodes[head(p, route)].next
    for _ in range(random_below(s, s.routes[route].totals.size)):
        task = s.nodes[task].next
    group = p.groups[p.tasks[task].group]
    patient = p.continuity_sets[group.patient]
    other = p.neighbours[task, random_below(s, 1 + random_below(s, p.neighbours.shape[1])) // 2]
    if group.size > 1:
        other = group.first + (task - group.first + 1) % group.size
    elif patient.priced != 0 and with_odds(s, 512):
        other = patient.first + random_below(s, patient.size)
    return NONE if other == NONE else s.nodes[other].route


@wp.func
def next_shift(p: ProblemRef, s: StateRef, regions: Regions, individual: int, region: int) -> int:
    """A shift of the region's band that has no owner, related to it if possible, or NONE."""
    band = region % regions.band_count
    members = regions.members[individual, region]
    for _ in range(wp.where(members[0] == 0, 0, GROWTH_ATTEMPTS)):
        caregiver = p.caregivers[p.shifts[members[1 + random_below(s, members[0])]].caregiver]
        own = caregiver.first_shift + random_below(s, caregiver.shift_count)
        route = related_route(p, s, own)
        if route != NONE and regions.of_shift[individual, route] == NONE:
            if regions.bands[route] == band:
                return route
    first = random_below(s, p.shift_count)
    for step in range(p.shift_count):
        route = (first + step) % p.shift_count
        if regions.of_shift[individual, route] == NONE and regions.bands[route] == band:
            return route
    return NONE


@wp.func
def share_out_shifts(p: ProblemRef, s: StateRef, regions: Regions, individual: int) -> None:
    """The smallest region takes one more caregiver's shifts in its band, until none is left."""
    sizes = regions.sizes[individual]
    for route in range(p.shift_count):
        regions.of_shift[individual, route] = NONE
    for each in range(regions.count):
        sizes[each] = 0
        regions.members[individual, each, 0] = 0
        regions.kept[individual, each] = 1
    growing = regions.count
    while growing > 0:
        region = int(0)
        for other in range(1, regions.count):
            region = wp.where(sizes[other] < sizes[region], other, region)
        found = next_shift(p, s, regions, individual, region)
        if found == NONE:
            sizes[region] = NEVER
            growing -= 1
            continue
        members = regions.members[individual, region]
        members[0] = members[0] + 1
        members[members[0]] = found
        caregiver = p.caregivers[p.shifts[found].caregiver]
        for route in range(caregiver.first_shift, caregiver.first_shift + caregiver.shift_count):
            if regions.bands[route] == region % regions.band_count:
                regions.of_shift[individual, route] = region
                sizes[region] = sizes[region] + 1 + s.routes[route].totals.size


@wp.func
def some_owner(p: ProblemRef, s: StateRef, owners: wp.array[int], first: int, end: int) -> int:
    """The region of a served task among these, or else of a shift that may take one of them."""
    offset = random_below(s, end - first)
    for step in range(end - first):
        route = s.nodes[first + (offset + step) % (end - first)].route
        if route != NONE:
            return owners[route]
    return owners[wp.max(random_shift(p, s, first + offset), 0)]


@wp.func
def has_joint_rule(patient: ContinuitySet, visit: ContinuitySet) -> bool:
    """Whether changes to the patient's tasks that are each allowed may not be so together."""
    return (
        wp.min(patient.max_caregivers, patient.max_visits_per_day) < patient.size
        or visit.max_caregivers < visit.size
        or patient.refund != i64(0)
    )


@wp.func
def share_out_tasks(p: ProblemRef, s: StateRef, regions: Regions, individual: int) -> None:
    """One region alone may add to a request, and one alone may move a patient with a joint rule."""
    owners = regions.of_shift[individual]
    patient_owner = int(0)
    request_owner = int(0)
    for index in range(p.group_count):
        group = p.groups[index]
        patient = p.continuity_sets[group.patient]
        request = p.requests[group.request]
        if group.first == patient.first:
            patient_owner = some_owner(p, s, owners, patient.first, patient.first + patient.size)
        if index == request.first:
            last = p.groups[request.first + request.size - 1]
            request_owner = some_owner(p, s, owners, group.first, last.first + last.size)
        joint = has_joint_rule(patient, p.continuity_sets[group.visit])
        owner = wp.where(joint, patient_owner, request_owner)
        if is_served(p, s, index):
            owner = owners[s.nodes[group.first].route]
        lock = wp.where(joint and owner != patient_owner, KEEPS_ROUTE, UNLOCKED)
        for task in range(group.first, group.first + group.size):
            route = s.nodes[task].route
            regions.of_task[individual, task] = owner if route == NONE else owners[route]
            if regions.of_task[individual, task] != owner:
                lock = wp.where(p.tasks[task].linked != 0, KEEPS_START, KEEPS_ROUTE)
        for task in range(group.first, group.first + group.size):
            regions.locks[individual, task] = lock


@wp.kernel
def draw_regions(
    problem: Problem, plans: Workspace, regions: Regions, seeds: wp.array[wp.int64]
) -> None:
    """Cut each decoded plan into regions of about equal size, at random."""
    individual = wp.tid()
    p = problem
    s = open_state(plans, individual, individual)
    s.chain.random = wp.uint64(seeds[individual])
    share_out_shifts(p, s, regions, individual)
    share_out_tasks(p, s, regions, individual)


@wp.func
def reserve_others_hours(p: ProblemRef, s: StateRef, caregiver_id: int, turn: int) -> None:
    """Leave this region only its share of the caregiver's spare hours, by its share of the shifts.

    Otherwise every region would fill the same hours. The rest is booked on a foreign shift. Now
    and then one region gets them all, or a visit that needs them all would never be served.
    """
    caregiver = p.caregivers[caregiver_id]
    foreign = int(0)
    booked_on = int(NONE)
    for route in range(caregiver.first_shift, caregiver.first_shift + caregiver.shift_count):
        foreign += s.routes[route].foreign
        booked_on = wp.where(s.routes[route].foreign != 0, route, booked_on)
    used = s.workloads[caregiver_id].contract_time
    limit = caregiver.max_time
    if used <= caregiver.regular_time:
        limit = wp.min(limit, caregiver.regular_time)
    if used < caregiver.guaranteed_time and p.price.unused_guaranteed_time != i64(0):
        limit = wp.min(limit, caregiver.guaranteed_time)
    if foreign == 0 or foreign == caregiver.shift_count or limit == NEVER or used >= limit:
        return
    reserved = (limit - used) // caregiver.shift_count * foreign
    lucky = (turn + caregiver_id) % (ALL_HOURS_EVERY * caregiver.shift_count)
    if lucky < caregiver.shift_count:
        reserved = (limit - used) * s.routes[caregiver.first_shift + lucky].foreign
    totals = s.routes[booked_on].totals
    if p.rules.contract_counts_service != 0:
        totals.service += reserved
    else:
        totals.span += reserved
    s.routes[booked_on].totals = totals
    price_caregiver(p, s, caregiver_id)


@wp.kernel
def enter_region(
    problem: Problem, plans: Workspace, workspace: Workspace, regions: Regions, first: int
) -> None:
    """Give each worker a copy of its plan, with all that lies outside its region locked."""
    worker = first + wp.tid()
    individual = worker // regions.count
    region = worker % regions.count
    p = problem
    s = open_state(workspace, worker, worker)
    copy_plan(p, s, plans, individual)
    s.chain.seed_count = 0
    s.chain.dirty_count = 0
    for route in range(p.shift_count):
        s.routes[route].foreign = wp.where(regions.of_shift[individual, route] == region, 0, 1)
    if uses.caregivers(p):
        for caregiver_id in range(p.caregiver_count):
            reserve_others_hours(p, s, caregiver_id, regions.turn)
            if rules.daily_rest(p) > 0:
                draw = (regions.turn % 4096 * 7 + caregiver_id % 4096) * 40503 % 65521
                share_out_rests(
                    p, s, regions.of_shift[individual], p.caregivers[caregiver_id], draw
                )
    for task in range(p.task_count):
        lock = regions.locks[individual, task]
        s.is_dirty[task] = 0
        if is_spaced(p, p.tasks[task]):
            s.start_ranges[task] = start_range(p, s, regions.of_task[individual], task)
        if regions.of_task[individual, task] == region:
            mark_dirty(p, s, task)
        else:
            lock = wp.max(lock, KEEPS_ROUTE)
        s.nodes[task].lock = lock
        if lock == KEEPS_START:
            s.nodes[task].not_before = s.nodes[task].start
        elif lock == UNLOCKED:
            s.region_seeds[s.chain.seed_count] = task
            s.chain.seed_count += 1
    workspace.chains[worker] = s.chain


@wp.func
def drop_last(regions: Regions, individual: int, first_shift: int, end: int) -> bool:
    """Drop the highest-numbered region of these shifts that is still kept, if there is one."""
    last = int(NONE)
    for route in range(first_shift, end):
        region = regions.of_shift[individual, route]
        last = wp.max(last, wp.where(regions.kept[individual, region] != 0, region, NONE))
    if last != NONE:
        regions.kept[individual, last] = 0
    return last != NONE


@wp.kernel
def drop_conflicts(
    problem: Problem, merged: Workspace, regions: Regions, worse: wp.array[wp.bool]
) -> None:
    """In each merged plan that has become worse, drop a region of each caregiver with a fault."""
    individual = wp.tid()
    p = problem
    if not worse[individual]:
        return
    dropped = int(0)
    for caregiver_id in range(p.caregiver_count):
        first = p.caregivers[caregiver_id].first_shift
        end = first + p.caregivers[caregiver_id].shift_count
        faults = merged.workloads[individual, caregiver_id].score.faults
        for route in range(first, end):
            faults += faults_of(p, merged.routes[individual, route].score)
        if faults > i64(0) and drop_last(regions, individual, first, end):
            dropped += 1
    if dropped == 0 and not drop_last(regions, individual, 0, p.shift_count):
        for region in range(regions.count):
            regions.kept[individual, region] = 0
