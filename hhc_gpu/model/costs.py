"""The one table of cost components. docs/rules.md defines their values."""

from typing import Any, Literal, NamedTuple

HARD: Literal["HARD"] = "HARD"
Weight = float | Literal["HARD"]


class Component(NamedTuple):
    """All that is known of a cost component, apart from how its value is computed."""

    name: str
    # A mismatch minute is a minute of service for each preference that its caregiver misses.
    unit: Literal["minute", "mismatch minute", "km", "count", "share"]
    # What one term belongs to. Terms of the staff compare all caregivers' workloads.
    scope: Literal["task", "visit", "patient", "shift", "caregiver", "staff"]
    report_label: str
    sheet_row: int  # Its place, label and meaning in the sheet Costs.
    sheet_label: str
    sheet_meaning: str
    violation: str = ""  # What a term says when the component is hard, if it is reported by name.
    exclusion: str = ""  # Why a caregiver may not give a service when the component is hard.
    aggregate: Literal["sum", "max", "min"] = "sum"
    maximum_of: str | None = None  # The component that sums the same terms.
    priced_as_complement: bool = False  # More is better, so the weight applies to 1 minus it.
    timed: bool = False  # Other start times for the same routes can change it.
    hard_by_default: bool = False
    penalty: bool = False  # It prices a rule that is bent, so every objective keeps its weight.
    # How the search keeps it at zero when it is hard: by counting its terms as violations, by
    # never making such a plan, or by a price above all others.
    enforced_by: Literal["violations", "construction", "price"] = "violations"

    def priced(self, value: Any, one: int = 1) -> Any:
        """What the weight multiplies, for a number or a tensor. `one` is 1 in its own units."""
        return one - value if self.priced_as_complement else value


# In the order of verdicts, result columns and the kernels' `Components`: add new ones at the end.
# fmt: off
_TABLE = (
    Component("travel_time", "minute", "shift", "Travel (min)", 1, "Travel time",
        "A minute of travel.", "{caregiver} travels for {amount} min"),
    Component("total_tardiness", "minute", "task", "Lateness, total (min)", 3, "Lateness",
        "A minute that a visit is late.", "{caregiver} is {amount} min late for {patient}",
        timed=True, penalty=True),
    Component("highest_tardiness", "minute", "task", "Lateness, worst (min)", 4, "Worst lateness",
        "A minute of the latest visit.", "{caregiver} is {amount} min late for {patient}",
        aggregate="max", maximum_of="total_tardiness", timed=True, penalty=True),
    Component("total_waiting_time", "minute", "task", "Waiting, total (min)", 5, "Waiting",
        "A minute of waiting at a door.", "{caregiver} waits for {amount} min", timed=True),
    Component("max_waiting_time", "minute", "task", "Waiting, longest (min)", 6, "Longest wait",
        "A minute of the longest wait.", "{caregiver} waits for {amount} min", aggregate="max",
        maximum_of="total_waiting_time", timed=True),
    Component("total_extra_time", "minute", "shift", "Returns after the shift (min)", 7,
        "Back late", "A minute past the end of a shift.",
        "{caregiver} returns {amount} min after the shift ends", timed=True, penalty=True,
        enforced_by="construction"),
    Component("max_idle_time", "minute", "shift", "Idle time, most in a shift (min)", 8,
        "Most idle time", "A minute idle in the idlest shift.",
        "{caregiver} is idle for {amount} min", aggregate="max", timed=True),
    Component("working_time", "minute", "shift", "Care and travel (min)", 9, "Working time",
        "A minute of care or travel."),
    Component("workload_balance", "minute", "staff", "Uneven workload (min)", 10, "Uneven workload",
        "A minute from the mean workload.",
        "{caregiver} works {amount} min more or less than the mean", enforced_by="price"),
    Component("caregiver_preferences", "count", "task", "Services not by a preferred caregiver", 18,
        "Caregiver not preferred", "A service by someone not preferred.",
        "{caregiver} is not among those whom {patient} prefers",
        exclusion="is not among the preferred caregivers", hard_by_default=True,
        enforced_by="construction"),
    Component("incompabilities", "count", "task", "Services by an incompatible caregiver", 19,
        "Caregiver incompatible", "A service by someone incompatible.",
        "{caregiver} is incompatible with {patient}", exclusion="is incompatible with the patient",
        hard_by_default=True, enforced_by="construction"),
    Component("qualification", "count", "task", "Services without the qualification", 17,
        "Skill missing", "A service given without the skill.",
        "{caregiver} is not qualified for a service given to {patient}",
        exclusion="lacks the ability", hard_by_default=True, enforced_by="construction"),
    Component("optional_patients", "count", "patient", "Patients left out", 15, "Patient left out",
        "An optional patient with no visit.", hard_by_default=True, enforced_by="construction"),
    Component("missed_lunch_break", "count", "shift", "Missed breaks", 23, "Break missed",
        "A shift without the break that it is owed.", "{caregiver} is owed a break and takes none",
        timed=True, hard_by_default=True, enforced_by="construction"),
    Component("travel_distance", "km", "shift", "Travel (km)", 2, "Travel distance", "A kilometre.",
        "{caregiver} travels {amount} km"),
    Component("shifts_used", "count", "shift", "Shifts used", 11, "Shift used",
        "A shift with any visit.", "{caregiver} works a shift"),
    Component("unscheduled_visits", "count", "visit", "Optional visits left out", 16,
        "Visit left out", "An optional visit that is not made.", hard_by_default=True,
        enforced_by="construction"),
    Component("daily_overtime", "minute", "shift", "Daily overtime (min)", 12, "Daily overtime",
        "A minute past a shift's Regular hours.",
        "{caregiver} works {amount} min past the shift's regular time", timed=True),
    Component("weekly_overtime", "minute", "caregiver", "Contract overtime (min times its price)",
        13, "Weekly overtime", "A minute past a caregiver's Regular hours.",
        "{caregiver} works overtime priced at {amount}", timed=True),
    Component("chargeable_overtime", "minute", "caregiver", "Overtime that patients pay for (min)",
        14, "Chargeable overtime", "A minute of overtime that a patient pays.",
        "{caregiver} works {amount} min of chargeable overtime"),
    Component("strict_preferences", "mismatch minute", "task", "Strict preferences missed (min)",
        20, "Must-have missed", "A minute of care for each Must have missed.",
        "{caregiver} misses a strict preference of {patient}",
        exclusion="misses a strict preference", hard_by_default=True, enforced_by="construction"),
    Component("soft_preferences", "mismatch minute", "task", "Soft preferences missed (min)", 21,
        "Wish missed", "A minute of care for each Would like missed.",
        "{caregiver} misses a soft preference of {patient}", exclusion="misses a preference",
        enforced_by="construction"),
    Component("loyalty", "count", "visit", "Extra caregivers of a visit", 24,
        "Extra caregiver for a visit", "One more face at a recurring visit.",
        "a visit of {patient} has {amount} more caregivers than it needs"),
    Component("continuity", "count", "patient", "Extra caregivers of a patient", 25,
        "Extra caregiver for a patient", "One more face for a patient.",
        "{patient} sees {amount} caregivers beyond the first"),
    Component("overtime_continuity", "count", "patient", "Caregivers of patients who pay overtime",
        26, "Caregiver for a paying patient", "Each, where Pays overtime is yes.",
        "{patient}, who pays overtime, sees {amount} caregivers"),
    Component("max_utilisation", "share", "staff", "Highest utilisation", 27, "Highest utilisation",
        "The busiest caregiver's share of time at work.",
        "{caregiver} has a utilisation of {amount}", aggregate="max", enforced_by="price"),
    Component("min_utilisation", "share", "staff", "Lowest utilisation, short of 1", 28,
        "Lowest utilisation", "The least busy caregiver's share of time free.",
        "{caregiver} is {amount} short of full utilisation", aggregate="min",
        priced_as_complement=True, enforced_by="price"),
    Component("outside_preferred_window", "minute", "task", "Outside the preferred window (min)",
        22, "Outside preferred window", "A minute outside it.",
        "{patient} is served {amount} min outside the preferred window", timed=True),
    Component("moved_time", "minute", "task", "Moved from the old plan (min)", 29, "Time moved",
        "A minute that a visit moves in a replan.", "a service of {patient} moves by {amount} min",
        timed=True, penalty=True),
    Component("changed_caregivers", "count", "task", "Changed caregivers", 30, "Caregiver changed",
        "A service that changes hands in a replan.",
        "{patient} gets {caregiver} in place of the planned one", penalty=True),
    Component("changed_days", "count", "visit", "Changed days", 31, "Day changed",
        "A visit that changes day in a replan.",
        "a visit of {patient} moves to another day or period", penalty=True),
    Component("dropped_visits", "count", "visit", "Dropped visits", 32, "Visit dropped",
        "A visit that a replan drops.", "{patient} loses {amount} of the planned visits",
        penalty=True, enforced_by="price"),
    Component("start_spread", "minute", "visit", "Spread of starts (min)", 33, "Unsteady times",
        "A minute between a visit's earliest and latest start over its days.",
        "the start of a visit of {patient} varies by {amount} min", timed=True,
        enforced_by="price"),
    Component("unused_guaranteed_time", "minute", "caregiver", "Guaranteed time unused (min)", 34,
        "Guaranteed hours unused", "A minute of a caregiver's Guaranteed hours that is not worked.",
        "{caregiver} works {amount} min less than is guaranteed", timed=True, enforced_by="price"),
    Component("moved_services", "count", "task", "Services at another time", 35, "Call moved",
        "A service whose start a replan changes, by however little.",
        "a service of {patient} is at another time", timed=True, penalty=True),
)
# fmt: on
COMPONENT_TABLE = {component.name: component for component in _TABLE}
COMPONENTS = tuple(COMPONENT_TABLE)
ALIASES = {"incompatibilities": "incompabilities"}
_MAXIMA = {c.maximum_of: c.name for c in _TABLE if c.maximum_of}
_DEFAULTS: dict[str, Weight] = {c.name: HARD if c.hard_by_default else 0.0 for c in _TABLE}


def full_weights(given: dict[str, Weight]) -> dict[str, Weight]:
    """A weight for every component. A hard `working_time` stands for hard shift ends."""
    weights = _DEFAULTS | given
    if weights["working_time"] == HARD:
        weights |= {"working_time": 0.0, "total_extra_time": HARD}
    return weights


def hard_components(weights: dict[str, Weight]) -> frozenset[str]:
    return frozenset(name for name, weight in weights.items() if weight == HARD)


def forbidden(weights: dict[str, Weight], total: str) -> bool:
    """Whether each term of this sum must be zero, because the sum or their maximum is hard."""
    return HARD in (weights[total], weights[_MAXIMA.get(total, total)])
