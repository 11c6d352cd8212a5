"""Which parts of the kernels' pricing a problem needs."""

from hhc_gpu.compiler.demand import Demand
from hhc_gpu.compiler.prices import Prices
from hhc_gpu.compiler.supply import Supply
from hhc_gpu.compiler.tables import Row
from hhc_gpu.model.costs import COMPONENT_TABLE
from hhc_kernels.data.problem import NEVER, NONE, UNBOUNDED_SAVINGS

_ALL = COMPONENT_TABLE.values()
KEPT_BY_CONSTRUCTION = [c.name for c in _ALL if c.enforced_by == "construction"]
LOAD_TERMS = [c.name for c in _ALL if c.scope == "staff"]
PLAN_TERMS = [c.name for c in _ALL if c.scope == "staff" or c.aggregate != "sum"]


def hard_terms(prices: Prices, demand: Demand) -> Row:
    several = bool((demand.tasks["window_count"] > 1).any())
    return prices.hard | {
        "total_extra_time": 0,
        "highest_tardiness": 0,
        "total_tardiness": int(demand.hard_windows and several),
    }


def features(prices: Prices, supply: Supply, demand: Demand) -> Row:
    price, rules = prices.price, supply.rules

    def bounded(rows: list[Row], field: str) -> bool:
        return any(row[field] != NEVER for row in rows)

    contracts = bounded(supply.caregivers, "max_time") or (
        bounded(supply.caregivers, "regular_time")
        and prices.matters("weekly_overtime", "chargeable_overtime")
    )
    breaks = any(shift["break_opens"] != NONE for shift in supply.shifts)
    spans = (
        any(shift["min_time"] or 0 < shift["break_owed_after"] < NEVER for shift in supply.shifts)
        or bounded(supply.shifts, "max_time")
        or (bounded(supply.shifts, "regular_time") and prices.matters("daily_overtime"))
        or (contracts and not rules["contract_counts_service"])
    )
    waits = prices.matters("total_waiting_time", "max_waiting_time")
    goes_home = rules["go_home_after"] != NEVER
    sleep_ins = (demand.tasks["busy"] > demand.tasks["service"]).any()
    rests_within_shifts = rules["daily_rest"] > 0 and (goes_home or sleep_ins)
    preferences = any(prices.matters(name) for name in _preferences(demand))
    returns = bounded(supply.shifts, "end") and (
        price["total_extra_time"] > 0 or prices.matters("max_idle_time")
    )
    distance = prices.matters("travel_distance")
    daily = rules["max_daily_service"] != NEVER or rules["max_consecutive_days"] != NEVER
    flexible = (demand.tasks["opens"] < demand.tasks["deadline"]).any()
    several = bool((demand.tasks["window_count"] > 1).any()) and not demand.hard_windows
    delays = (waits or spans) and not rules["leave_at_start"]
    savings = (
        waits or goes_home or prices.matters("max_idle_time", "workload_balance", "min_utilisation")
    )
    refunds = any(task_set["refund"] for task_set in demand.continuity_sets)
    hard = hard_terms(prices, demand)
    later_helps = delays or several or goes_home or rules["daily_rest"] or preferences
    return {
        "hard_windows": int(demand.hard_windows),
        "hard_terms": int(any(hard[name] for name in hard.keys() - KEPT_BY_CONSTRUCTION)),
        "timing": int(waits or spans or breaks or goes_home or returns or distance),
        "delays": int(delays and not rests_within_shifts),
        "distance": int(distance),
        "caregivers": int(
            contracts or daily or rules["daily_rest"] > 0 or prices.matters(*LOAD_TERMS)
        ),
        "continuity": int(any(task_set["priced"] for task_set in demand.continuity_sets)),
        "plan_terms": int(any(price[name] for name in PLAN_TERMS)),
        "savings": UNBOUNDED_SAVINGS if refunds else int(savings),
        "breaks": int(breaks),
        "preferred_starts": int(preferences),
        "paying_patients": int(any(patient.pays_overtime for patient in demand.instance.patients)),
        "rests_within_shifts": int(rests_within_shifts),
        "later_starts": int(flexible and bool(later_helps or prices.matters("max_waiting_time"))),
    }


def _preferences(demand: Demand) -> list[str]:
    """The components that the tasks' preferred starts can add to."""
    moved = any(row["old_start"] != NONE for row in demand.preferred_starts)
    outside = any(row["latest"] != NEVER for row in demand.preferred_starts)
    return ["moved_time"] * moved + ["outside_preferred_window"] * outside


def push_price(prices: Prices, demand: Demand) -> int:
    """The least that it costs to push a task a tick past its preferred start."""
    return min((prices.price[name] for name in _preferences(demand)), default=0)
