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


def hard_terms(prices: Prices) -> Row:
    """The components that the kernels count as faults. The others are kept in another way."""
    return prices.hard | {
        "total_extra_time": 0,
        "highest_tardiness": 0,
        "total_tardiness": 0,
        "start_spread": 0,
        "unused_guaranteed_time": 0,
    }


def features(prices: Prices, supply: Supply, demand: Demand) -> Row:
    price, rules = prices.price, supply.rules

    def bounded(rows: list[Row], field: str) -> bool:
        return any(row[field] != NEVER for row in rows)

    guarantees = prices.matters("unused_guaranteed_time") and any(
        caregiver["guaranteed_time"] for caregiver in supply.caregivers
    )
    own_time = rules["own_time_commute"]
    steady = prices.matters("start_spread") and demand.tasks["series"].any()
    spaced = demand.tasks["spacing"].any()
    overrun = demand.resolved.importances.overrun
    history = any(shift["earliest_service"] for shift in supply.shifts) or any(
        caregiver["days_in_a_row"] for caregiver in supply.caregivers
    )
    contracts = (
        guarantees
        or bounded(supply.caregivers, "max_time")
        or (
            bounded(supply.caregivers, "regular_time")
            and prices.matters("weekly_overtime", "chargeable_overtime")
        )
    )
    breaks = any(shift["break_opens"] != NONE for shift in supply.shifts)
    spans = (
        any(shift["min_time"] or 0 < shift["break_owed_after"] < NEVER for shift in supply.shifts)
        or (breaks and rules["longest_stretch"] != NEVER)
        or bounded(supply.shifts, "max_time")
        or (bounded(supply.shifts, "regular_time") and prices.matters("daily_overtime"))
        or (contracts and not rules["contract_counts_service"])
    )
    waits = prices.matters("total_waiting_time", "max_waiting_time")
    goes_home = rules["go_home_after"] != NEVER
    sleep_ins = (demand.tasks["busy"] > demand.tasks["service"]).any()
    rests_within_shifts = rules["daily_rest"] > 0 and (goes_home or sleep_ins)
    preferences = steady or any(prices.matters(name) for name in _preferences(demand))
    returns = bounded(supply.shifts, "end") and (
        price["total_extra_time"] > 0 or overrun > 0 or prices.matters("max_idle_time")
    )
    distance = prices.matters("travel_distance")
    daily = rules["max_daily_service"] != NEVER or rules["max_consecutive_days"] != NEVER
    flexible = (demand.tasks["opens"] < demand.tasks["deadline"]).any()
    several = bool((demand.tasks["window_count"] > 1).any()) and not demand.hard_windows
    delays = (waits or spans) and not rules["leave_at_start"]
    savings = (
        waits
        or guarantees
        or goes_home
        or prices.matters("max_idle_time", "workload_balance", "min_utilisation")
    )
    stretches = rules["daily_rest"] > 0 or (breaks and rules["longest_stretch"] != NEVER)
    refunds = any(task_set["refund"] for task_set in demand.continuity_sets)
    hard = hard_terms(prices)
    later_helps = (
        delays or several or goes_home or rules["daily_rest"] or preferences or spaced or own_time
    )
    return {
        "hard_terms": int(any(hard[name] for name in hard.keys() - KEPT_BY_CONSTRUCTION)),
        "timing": int(waits or spans or breaks or goes_home or returns or distance or own_time),
        "delays": int(delays and not rests_within_shifts),
        "distance": int(distance),
        "caregivers": int(
            contracts or daily or own_time or rules["daily_rest"] > 0 or prices.matters(*LOAD_TERMS)
        ),
        "continuity": int(any(task_set["priced"] for task_set in demand.continuity_sets)),
        "plan_terms": int(any(price[name] for name in PLAN_TERMS)),
        "savings": UNBOUNDED_SAVINGS if refunds else int(savings),
        "breaks": int(breaks),
        "preferred_starts": int(preferences),
        "paying_patients": int(any(patient.pays_overtime for patient in demand.instance.patients)),
        "rests_within_shifts": int(rests_within_shifts),
        "later_starts": int(flexible and bool(later_helps or prices.matters("max_waiting_time"))),
        "stretch_limits": int(stretches and not demand.instance.keeps_published_rules),
        "pauses": int(goes_home or sleep_ins),
        "legs": int(own_time or _legs_differ_from_table(supply, demand)),
        "gaps": int(spaced),
        "steady": int(steady),
        "surcharges": int(overrun > 0 or demand.groups["late_surcharge"].any()),
        "history": int(history),
        "rounding": int(demand.tasks["grid"].any()),
    }


def _legs_differ_from_table(supply: Supply, demand: Demand) -> bool:
    car = supply.transports[0]
    if len(supply.transports) > 1 or car.parking:
        return True
    if car.matrix is None or not supply.rules["stays_for_free"]:
        return False
    return bool(car.matrix.diagonal()[demand.tasks["place"]].any())


def _preferences(demand: Demand) -> list[str]:
    """The components that the tasks' preferred starts can add to."""
    moved = any(row["old_start"] != NONE for row in demand.preferred_starts)
    outside = any(row["latest"] != NEVER for row in demand.preferred_starts)
    return ["moved_time", "moved_services"] * moved + ["outside_preferred_window"] * outside


def push_price(prices: Prices, demand: Demand) -> int:
    """About the least that it costs to push a task a tick past its preferred start."""
    if prices.matters("start_spread") and demand.tasks["series"].any():
        return prices.price["start_spread"] // 2  # It costs nothing within the other days' range.
    by_the_tick = set(_preferences(demand)) - {"moved_services"}
    return min((prices.price[name] for name in by_the_tick), default=0)


def late_price(prices: Prices, demand: Demand) -> int:
    mandatory = demand.groups["late_surcharge"][demand.groups["reward"] >= prices.unserved]
    return prices.price["total_tardiness"] + int(mandatory.min() if len(mandatory) else 0)
