"""Those of a problem's `Rules` that some builds leave out, and in which they are constants."""

import warp as wp

from hhc_kernels.data.problem import NEVER, ProblemRef, i64
from hhc_kernels.support.specialisation import is_plain, omits_care_rules


@wp.func
def go_home_after(p: ProblemRef) -> int:
    return NEVER if is_plain() else p.rules.go_home_after


@wp.func
def max_daily_service(p: ProblemRef) -> int:
    return NEVER if is_plain() else p.rules.max_daily_service


@wp.func
def max_consecutive_days(p: ProblemRef) -> int:
    return NEVER if is_plain() else p.rules.max_consecutive_days


@wp.func
def daily_rest(p: ProblemRef) -> int:
    return 0 if is_plain() else p.rules.daily_rest


@wp.func
def night_length(p: ProblemRef) -> int:
    return 0 if is_plain() else p.rules.night_length


@wp.func
def own_time_commute(p: ProblemRef) -> bool:
    return not omits_care_rules() and p.rules.own_time_commute != 0


@wp.func
def longest_stretch(p: ProblemRef) -> int:
    return NEVER if omits_care_rules() else p.rules.longest_stretch


@wp.func
def weekend_days(p: ProblemRef) -> wp.int64:
    return i64(0) if omits_care_rules() else p.rules.weekend_days
