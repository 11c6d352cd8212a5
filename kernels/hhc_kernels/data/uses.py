"""Which of `Features` a problem needs. Each is a constant in the builds that leave it out."""

import warp as wp

from hhc_kernels.data.problem import UNBOUNDED_SAVINGS, ProblemRef
from hhc_kernels.support.specialisation import is_decode, is_plain, omits_care_rules


@wp.func
def hard_terms(p: ProblemRef) -> bool:
    return not is_plain() and p.uses.hard_terms != 0


@wp.func
def timing(p: ProblemRef) -> bool:
    return is_decode() or (not is_plain() and p.uses.timing != 0)


@wp.func
def delays(p: ProblemRef) -> bool:
    return not is_plain() and p.uses.delays != 0


@wp.func
def distance(p: ProblemRef) -> bool:
    return p.knows_distances != 0 if is_decode() else not is_plain() and p.uses.distance != 0


@wp.func
def caregivers(p: ProblemRef) -> bool:
    return is_decode() or (not is_plain() and p.uses.caregivers != 0)


@wp.func
def continuity(p: ProblemRef) -> bool:
    return not is_plain() and p.uses.continuity != 0


@wp.func
def breaks(p: ProblemRef) -> bool:
    return not is_plain() and p.uses.breaks != 0


@wp.func
def preferred_starts(p: ProblemRef) -> bool:
    return not is_plain() and p.uses.preferred_starts != 0


@wp.func
def later_starts(p: ProblemRef) -> bool:
    return not is_plain() and p.uses.later_starts != 0


@wp.func
def savings(p: ProblemRef) -> bool:
    return not is_plain() and p.uses.savings != 0


@wp.func
def unbounded_savings(p: ProblemRef) -> bool:
    return not is_plain() and p.uses.savings == UNBOUNDED_SAVINGS


@wp.func
def stretch_limits(p: ProblemRef) -> bool:
    return not omits_care_rules() and p.uses.stretch_limits != 0


@wp.func
def legs(p: ProblemRef) -> bool:
    return not omits_care_rules() and p.uses.legs != 0


@wp.func
def gaps(p: ProblemRef) -> bool:
    return not omits_care_rules() and p.uses.gaps != 0


@wp.func
def steady(p: ProblemRef) -> bool:
    return not omits_care_rules() and p.uses.steady != 0


@wp.func
def surcharges(p: ProblemRef) -> bool:
    return not omits_care_rules() and p.uses.surcharges != 0


@wp.func
def history(p: ProblemRef) -> bool:
    return not omits_care_rules() and p.uses.history != 0


@wp.func
def rounding(p: ProblemRef) -> bool:
    return not omits_care_rules() and p.uses.rounding != 0
