"""The settings of education, fitted to an instance, as the kernels read them."""

import json
import os
from typing import Any

from hhc_gpu.compiler import Compiled
from hhc_gpu.search.annealing.temperature import temperature_factors
from hhc_gpu.search.runtime import memory
from hhc_gpu.settings import Education
from hhc_kernels.data.problem import NEVER
from hhc_kernels.data.state import MAX_CANDIDATES, MAX_PENDING
from hhc_kernels.data.tuning import Tuning
from hhc_kernels.merge.rounds import ITERATION_TASKS
from hhc_kernels.support.randomness import CERTAIN

EXACT_UP_TO_SHIFTS = 12
RELAX_UP_TO_TASKS = 50
X = json.loads(os.environ.get("X", "{}"))


def tuning(compiled: Compiled, settings: Education, workers: int = 1, bids: bool = False) -> Any:
    rules, sets = compiled.records["rules"], compiled.tables["continuity_sets"]
    # Estimates do not see these rules, so more positions must be tried.
    estimates_miss_rules = (
        rules["daily_rest"] > 0 or rules["go_home_after"] != NEVER or compiled.uses("hard_terms")
    )
    matches = compiled.tables["matches"]["cost"]
    strict_matches = compiled.prices.matters("strict_preferences") and matches.any()
    several_visits = len(compiled.tables["groups"]) > len(compiled.instance.patients)
    shares = {
        "blink": settings.blink,
        "swap": settings.swap,
        "retime": settings.retime,
        "scatter": 0.5 if strict_matches else settings.scatter,
        "patients": settings.patients if several_visits else 0,
        "whole_route": settings.whole_route,
        "series": X.get("series", 0),
        "copy_days": X.get("copy", 0),
        "all_days": X.get("all_days", 0.125) if compiled.instance.days > 1 else 0,
        "favour": X.get("favour", 0.047) if compiled.uses("continuity") else 0.004,
        "relax": 0.06 if compiled.scalars["task_count"] <= RELAX_UP_TO_TASKS else 0,
        "x0": X.get("once", 0.5),
        "x3": X.get("any", 0.3),
        "x4": X.get("fav", 0.3),
    }
    few_shifts = compiled.scalars["shift_count"] <= EXACT_UP_TO_SHIFTS
    exact = compiled.uses("plan_terms") and (
        few_shifts or compiled.prices.matters("workload_balance")
    )
    return memory.struct(
        Tuning,
        most_routes=settings.most_routes,
        longest_string=settings.longest_string,
        candidates=min(
            settings.candidates * (X.get("blind", 3) if estimates_miss_rules else 1), MAX_CANDIDATES
        ),
        linked_candidates=settings.linked_candidates,
        scan_all=settings.scan_all * (4 if strict_matches else 1),
        near_shifts=settings.near_shifts,
        blur=round(settings.blur * temperature_factors(compiled)[1]),
        most_tasks=X.get("most", ITERATION_TASKS // 2 if bids else MAX_PENDING),
        continuity_blur=int(int(sets["price"].max(initial=0)) / X["k"]) if X.get("k") else 0,
        exact=int(exact and workers == 1),
        x1=X.get("sr", 2),
        x2=X.get("sl", 1),
        **{name: round(share * CERTAIN) for name, share in shares.items()},
    )
