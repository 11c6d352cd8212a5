"""The one scale under which all weights are whole prices, and their sums fit into 64 bits."""

import math
from dataclasses import dataclass
from fractions import Fraction
from operator import mul

from hhc_gpu.errors import InputError, Problem
from hhc_gpu.limits.ranges import FAR, MILLION
from hhc_gpu.limits.times import longest_drive
from hhc_gpu.model import Instance, horizon
from hhc_gpu.model.base import DAY, TICKS
from hhc_gpu.model.costs import COMPONENT_TABLE, COMPONENTS, HARD
from hhc_gpu.model.importance import LONGEST_SURCHARGED, Importances, importances
from hhc_gpu.model.travel import travel_by_transport

COUNTS, SHARES, MISMATCHES = (
    [name for name, component in COMPONENT_TABLE.items() if component.unit == unit]
    for unit in ("count", "share", "mismatch minute")
)
MAX_TOTAL = 2**59  # Sums of costs stay below this, well under the kernels' HUGE.
FINEST_SCALE = 10**12
PINNED_WEIGHT = 4  # Leaving out a pinned occurrence costs as much as leaving out this many others.
RESOLUTION = 10**4  # A rounded price is right to one part in this many.


@dataclass(frozen=True)
class ScaledWeights:
    """`price` is the objective times `scale`, for one of the kernels' units of a component."""

    price: dict[str, int]
    hard: dict[str, int]
    unit: dict[str, Fraction]
    scale: Fraction
    unserved: int
    overtime_steps: int  # Caregivers' overtime prices are whole multiples of one over this.
    top_importance: int  # The most that one unserved occurrence counts for.
    # For the surcharges of `model.importance`: `scale`, or less where they would not fit.
    late_scale: float
    left_out_scale: float


def scaled_weights(instance: Instance) -> ScaledWeights:
    """Exact where the weights are simple fractions, and rounded where that would overflow."""
    task_count = horizon.task_count(instance)
    steps = math.lcm(*(_fraction(c.overtime_price).denominator for c in instance.caregivers), 1)
    steps = min(steps, 1000)
    unit = dict.fromkeys(COMPONENTS, Fraction(1, TICKS)) | dict.fromkeys(COUNTS, Fraction(1))
    unit |= dict.fromkeys(SHARES, Fraction(1, MILLION))
    unit["weekly_overtime"] /= steps
    weights = instance.weights
    hard = {name: int(weight == HARD) for name, weight in weights.items()}
    exact = {
        name: Fraction(0) if isinstance(weight, str) else _fraction(weight) * unit[name]
        for name, weight in weights.items()
    }
    each, whole = _upper_bounds(instance, task_count, steps)
    visit_bound = max(sum(exact[name] * each[name] for name in COMPONENTS), Fraction(1))
    for name, component in COMPONENT_TABLE.items():
        if hard[name] and component.enforced_by == "price":
            exact[name] = Fraction(math.ceil(visit_bound / (1 if name in COUNTS else TICKS)))
    visit = 2 * max(sum(exact[name] * each[name] for name in COMPONENTS), Fraction(1))
    ranked = importances(instance)
    top = max((importance.unserved for importance in ranked.visits.values()), default=1)
    rewards = 2 * _unserved_prices(instance, ranked, top)
    total = max(rewards, 8 * (task_count + 1)) * visit + sum(
        exact[name] * whole[name] for name in COMPONENTS
    )
    scale = Fraction(math.lcm(*(value.denominator for value in exact.values())))
    scale *= math.ceil(TICKS / scale)  # Temperatures need steps finer than one count.
    if scale > FINEST_SCALE or scale * total > MAX_TOTAL:
        scale = Fraction(10) ** math.floor(math.log10(min(FINEST_SCALE, MAX_TOTAL / total)))
    price = {name: round(value * scale) for name, value in exact.items()}
    for name, value in exact.items():
        if abs(price[name] - value * scale) * RESOLUTION > value * scale:
            largest = max(COMPONENTS, key=lambda other: exact[other] * each[other])
            cause = (
                f"the weights of {name} and {largest} are too far apart to be added exactly "
                "at this size; bring them closer, or make the larger one HARD"
            )
            path = ("metadata", "cost_components")
            raise InputError(Problem(cause, ".".join(path), path))
    late = max((importance.late for importance in ranked.visits.values()), default=0)
    left_out = [*ranked.patients_left_out.values(), *(i.left_out for i in ranked.visits.values())]
    surcharges = 2 * LONGEST_SURCHARGED * (late + ranked.overrun), 2 * max(left_out, default=0)
    room = MAX_TOTAL / rewards / 2
    scales = [min(room / amount, float(scale)) if amount else 0.0 for amount in surcharges]
    unserved = math.ceil(visit * scale) + math.ceil(sum(map(mul, scales, surcharges)))
    return ScaledWeights(price, hard, unit, scale, unserved, steps, top, scales[0], scales[1])


def _unserved_prices(instance: Instance, ranked: Importances, top: int) -> int:
    """How many times `unserved` the plan that serves nobody costs at most."""
    total = PINNED_WEIGHT * top
    for patient in instance.patients:
        for visit in patient.all_visits() if ranked.visits else ():
            times = horizon.frequency(instance, patient, visit)
            days = {pin.day for pin in visit.pins}
            pinned = times if None in days else min(len(days), times)
            total += times * ranked.of(patient, visit).unserved + pinned * PINNED_WEIGHT * top
    return total


def _fraction(value: float) -> Fraction:
    simple = Fraction(value).limit_denominator(MILLION)
    return simple if math.isclose(simple, value, rel_tol=1e-9) else Fraction(value)


def _upper_bounds(
    instance: Instance, tasks: int, steps: int
) -> tuple[dict[str, int], dict[str, int]]:
    """Loose bounds on each component, in the kernels' units: for one visit, and for a plan."""
    visits = [v.required_services for p in instance.patients for v in p.all_visits()]
    team = max((sum(required.caregivers for required in listed) for listed in visits), default=1)
    durations = [required.duration or 0 for listed in visits for required in listed]
    longest = max([*durations, *(s.default_duration or 0 for s in instance.services), 1])
    kinds = travel_by_transport(instance).values()
    farthest = max(longest_drive(travel) + travel.parking for travel in kinds)
    time = math.ceil(TICKS * team * (16 * DAY + 2 * farthest + longest))
    top_price = math.ceil(max((c.overtime_price for c in instance.caregivers), default=1) * steps)
    if top_price >= 2**31:
        raise InputError(Problem("an overtime_price is too large", "caregivers", ("caregivers",)))
    each = dict.fromkeys(COMPONENTS, time) | dict.fromkeys(COUNTS, 2 * team)
    each |= dict.fromkeys(SHARES, 2 * MILLION) | {"weekly_overtime": time * top_price}
    kilometres = max(
        farthest * travel.metres_per_minute / 1000
        if travel.km_matrix is None
        else float(travel.km_matrix.max())
        for travel in kinds
    )
    each["travel_distance"] = max(time, math.ceil(1000 * team * 4 * kilometres))
    whole = dict.fromkeys(COMPONENTS, FAR * (tasks + 1)) | dict.fromkeys(COUNTS, tasks + 1)
    whole |= dict.fromkeys(SHARES, 2**31) | {"weekly_overtime": FAR * (tasks + 1) * top_price}
    for name in MISMATCHES:
        asked = max((len(getattr(p, name)) for p in instance.patients), default=0)
        each[name] = math.ceil(TICKS * longest * team * asked)
        whole[name] = each[name] * tasks
    return each, whole
