"""Which move an iteration makes, and around which task: its seed."""

import warp as wp

from hhc_kernels.data import uses
from hhc_kernels.data.overlay import node_at
from hhc_kernels.data.plan import UNLOCKED
from hhc_kernels.data.problem import NONE, ProblemRef
from hhc_kernels.data.state import IterationRef, StateRef
from hhc_kernels.data.tuning import Tuning
from hhc_kernels.search.moves.retime import retime
from hhc_kernels.search.moves.ruin import (
    random_task,
    remove_breaks,
    remove_selected,
    select_scattered,
    select_shifts,
    select_strings,
)
from hhc_kernels.search.moves.swap import partner_route, swap_stretches, times_around
from hhc_kernels.search.moves.week import copy_to_other_days, select_series
from hhc_kernels.support.randomness import CERTAIN, random_below, with_odds

# Odds, out of CERTAIN.
UNSERVED_SEED = 256  # That the seed is an unserved task, if there is any.
RELAX_FOR_UNSERVED = 256  # That the insertions may then pass through plans that break a rule.
WHOLE_SERIES = 300  # That a visit is ruined on all its days, not just on those of one caregiver.
ONE_CAREGIVER = 300  # That it then goes to one caregiver, wherever they can take it.
LONG_STRINGS = 64  # Strings three times the usual length.


@wp.func
def choose_seed(p: ProblemRef, s: StateRef, tuning: Tuning, focus: wp.array[int]) -> int:
    """Also decides whether the iteration is relaxed."""
    s.job.relaxed = wp.where(with_odds(s, tuning.relax), 1, 0)
    if s.chain.unserved_count > 0 and with_odds(s, UNSERVED_SEED):
        s.job.relaxed = wp.where(with_odds(s, RELAX_FOR_UNSERVED), 1, 0)
        return s.unserved_seeds[random_below(s, s.chain.unserved_count)]
    seed = focus[random_below(s, focus.shape[0])]
    if seed == NONE or node_at(s, seed).lock != UNLOCKED:
        return random_task(p, s)
    return seed


@wp.func(inline=True)
def make_move(
    p: ProblemRef, s: StateRef, tuning: Tuning, iteration: IterationRef, seed: int
) -> bool:
    """Make one of the moves around a seed. Returns whether there is anything to judge."""
    if node_at(s, seed).lock != UNLOCKED:  # The region has nothing that it may move.
        return False
    route = node_at(s, seed).route
    served = route != NONE
    recurs = (uses.continuity(p) or uses.steady(p)) and served
    count = int(0)
    whole_patient_odds = int(0)
    if served and uses.later_starts(p) and with_odds(s, tuning.retime):
        retime(p, s, tuning, seed)
        return s.chain.current.logged_nodes > 0
    if served and with_odds(s, tuning.swap):
        count = swap_stretches(p, s, tuning, seed)
    elif recurs and with_odds(s, tuning.copy_days):
        count = copy_to_other_days(p, s, tuning, seed, times_around(p, s, seed))
    elif with_odds(s, tuning.scatter):
        count = select_scattered(p, s, seed, 1 + random_below(s, tuning.longest_string))
        whole_patient_odds = tuning.patients
    elif recurs and with_odds(s, tuning.series):
        count = select_strings(p, s, seed, 1 + random_below(s, 2), 1)
        count = select_series(p, s, count, with_odds(s, WHOLE_SERIES))
        partner = partner_route(p, s, seed)
        if partner != NONE and with_odds(s, ONE_CAREGIVER):
            iteration.series_visit = p.groups[p.tasks[seed].group].visit
            iteration.series_caregiver = p.shifts[partner].caregiver
    elif with_odds(s, tuning.patients):
        count = select_strings(p, s, seed, 1 + random_below(s, 3), 1)
        whole_patient_odds = CERTAIN
    else:
        routes = 1 + random_below(s, tuning.most_routes)
        longest = tuning.longest_string * wp.where(with_odds(s, LONG_STRINGS), 3, 1)
        count = select_strings(p, s, seed, routes, longest)
        if served and with_odds(s, tuning.whole_route):
            count = select_shifts(p, s, count, route)
    if count == NONE or not remove_selected(p, s, tuning, count, whole_patient_odds):
        return False
    if uses.breaks(p):
        remove_breaks(p, s)
    return True
