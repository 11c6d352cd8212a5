"""The settings of education, fitted to an instance, as the kernels read them."""

from typing import Any

from hhc_gpu.compiler import Compiled
from hhc_gpu.search.annealing.temperature import has_series, temperature_factors
from hhc_gpu.search.runtime import memory
from hhc_gpu.settings import Education
from hhc_kernels.data.problem import MINUTE, NEVER
from hhc_kernels.data.state import MAX_CANDIDATES, MAX_PENDING
from hhc_kernels.data.tuning import Tuning
from hhc_kernels.merge.rounds import ITERATION_TASKS
from hhc_kernels.support.randomness import CERTAIN

EXACT_UP_TO_SHIFTS = 12
RELAX_UP_TO_TASKS = 50
# At a temperature worth this much spread of starts, the annealing counts half of its price.
SPREAD_BLUR = 10 * MINUTE
# A round of bids waits for its slowest worker, so the others may as well ruin more.
BIDDERS_LONGER_STRINGS = 2
# Factors on the shares of moves, where patients have long series of visits. Swaps and new starts
# are then seldom accepted, and a whole patient takes as long to put back as ten ruins of strings.
SERIES_FACTORS = {"swap": 0.4, "retime": 0.4, "patients": 0.06}


def tuning(compiled: Compiled, settings: Education, workers: int = 1, bids: bool = False) -> Any:
    rules, sets = compiled.records["rules"], compiled.tables["continuity_sets"]
    # Estimates do not see these rules, so more positions must be tried.
    estimates_miss_rules = (
        compiled.uses("rests_within_shifts")
        or rules["go_home_after"] != NEVER
        or compiled.uses("hard_terms")
        or compiled.uses("surcharges")
    )
    matches = compiled.tables["matches"]["cost"]
    strict_matches = compiled.prices.matters("strict_preferences") and matches.any()
    several_visits = len(compiled.tables["groups"]) > len(compiled.instance.patients)
    series = has_series(compiled)
    shares = {
        "blink": settings.blink,
        "swap": settings.swap,
        "retime": settings.retime,
        "scatter": 0.5 if strict_matches else settings.scatter,
        "patients": settings.patients if several_visits else 0,
        "whole_route": settings.whole_route,
        "series": settings.series if series else 0,
        "copy_days": settings.copy_days if series else 0,
        "all_days": settings.all_days if series else 0.125,
        "all_starts": 0.6,
        "follow_visit": 0.5,
        "favour": 0.047 if compiled.uses("continuity") else 0.004,
        "relax": 0.06 if compiled.scalars["task_count"] <= RELAX_UP_TO_TASKS else 0,
    }
    if series:
        shares |= {name: shares[name] * factor for name, factor in SERIES_FACTORS.items()}
    few_shifts = compiled.scalars["shift_count"] <= EXACT_UP_TO_SHIFTS
    exact = compiled.uses("plan_terms") and (
        few_shifts or compiled.prices.matters("workload_balance")
    )
    return memory.struct(
        Tuning,
        most_routes=settings.most_routes,
        longest_string=settings.longest_string + BIDDERS_LONGER_STRINGS * bids,
        candidates=min(settings.candidates * (3 if estimates_miss_rules else 1), MAX_CANDIDATES),
        linked_candidates=settings.linked_candidates,
        scan_all=settings.scan_all * (4 if strict_matches else 1),
        near_shifts=settings.near_shifts,
        blur=round(settings.blur * temperature_factors(compiled)[1]),
        most_tasks=ITERATION_TASKS // 2 if bids else MAX_PENDING,
        continuity_blur=int(sets["price"].max() / settings.familiarity)
        if series and settings.familiarity
        else 0,
        spread_blur=max(int(SPREAD_BLUR * compiled.prices.price["start_spread"]), 1),
        exact=int(exact and workers == 1),
        **{name: round(share * CERTAIN) for name, share in shares.items()},
    )
