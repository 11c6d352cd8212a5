"""The rows of the sheets Settings and Costs."""

from hhc_gpu.formats.sheets.tables import Column, Table
from hhc_gpu.formats.sheets.values import cell_types as k
from hhc_gpu.formats.versions import SECOND_VERSION_KEYS
from hhc_gpu.model.costs import ALIASES, COMPONENT_TABLE, Component
from hhc_gpu.model.instance import LEAVE_OUT_COSTS
from hhc_gpu.model.priorities import PRIORITIES

# fmt: off
SETTINGS = Table("Settings", columns=(
    Column("Setting", "name", k.TEXT, "A setting with an empty value is not in force.",
           "name,key", required=True),
    Column("Value", "value", k.TEXT, "See Meaning.", common=True),
    Column("Meaning", "", k.TEXT, "For you to read; the planner does not."),
))
COSTS = Table("Costs", also="weights", columns=(
    Column("Cost", "name", k.TEXT, "What the planner keeps low.", "name,component", required=True),
    Column("Weight", "value", k.TEXT,
           "The price of one unit, or hard if it must not happen at all.", "value", common=True),
    Column("Meaning", "", k.TEXT, "The unit, and what an empty weight means."),
))

SETTING_ROWS = Table("Settings", columns=(
    Column("Name", "metadata.name", k.TEXT, "The title of reports.", common=True),
    Column("Start date", "metadata.start_date", k.DATE,
           "The first day, as 2027-03-01. Calendars need it.", "date,first day", common=True),
    Column("Days", "days", k.COUNT,
           "How many days to plan. Empty is as many as the other sheets name.", "number of days",
           common=True),
    Column("Time zone", "metadata.time_zone", k.TEXT, "For calendars: Europe/Rome.", common=True),
    Column("Organiser", "metadata.organiser", k.TEXT,
           "For calendars: the office's email address.", "organizer", since=2),
    Column("Priorities", "metadata.priorities", k.choice({name: name for name in PRIORITIES}),
           "A set of weights: balanced, continuity or least travel. Costs overrides single ones.",
           since=2),
    Column("Start and End mean", "start_and_end",
           k.choice({"appointment": "appointment", "window": "window"}),
           "For Visits with these headers in place of From and Until: appointment or window.",
           since=2),
    Column("Date order", "day_first", k.choice({"day first": True, "month first": False}),
           "How to read 03/04/2027: day first or month first."),
    Column("Map", "roads.map", k.TEXT,
           "An .osm.pbf extract in the same folder, for real roads. Run `hhc roads`.", since=2),
    Column("Driving time factor", "roads.driving_time_factor", k.SMALL_NUMBER,
           "Multiplies the Map's driving times, for traffic: 1.2. Empty is 1.", since=2),
    Column("Travel file", "travel_file", k.TEXT,
           "A saved response of OSRM's table service, in the same folder."),
    Column("Cycling travel file", "cycling_travel_file", k.TEXT, "The same for bicycles.", since=2),
    Column("Walking travel file", "walking_travel_file", k.TEXT, "The same for walkers.", since=2),
    Column("Travel speed", "travel_estimate.speed_kmh", k.SMALL_NUMBER,
           "Km/h, for travel that is an estimate from coordinates. Empty is 30.", "speed"),
    Column("Cycling speed", "travel_estimate.cycling_speed_kmh", k.SPEED,
           "Km/h, where bicycles have no travel table. Empty is 15.", since=2),
    Column("Walking speed", "travel_estimate.walking_speed_kmh", k.SPEED,
           "Km/h, where walkers have no travel table. Empty is 4.8.", since=2),
    Column("Detour factor", "travel_estimate.detour_factor", k.SMALL_NUMBER,
           "Road length over the straight line, for that estimate. Empty is 1.3."),
    Column("Coordinates", "travel_estimate.coordinates",
           k.choice({"degrees": "lon_lat", "kilometres": "plane"}),
           "Degrees, or kilometres on a flat map. Empty follows the columns used."),
    Column("Parking time", "rules.parking_time", k.MINUTES,
           "Minutes for a driver, once at each place away from the office or home.", since=2),
    Column("Commute", "rules.commute",
           k.choice({"paid": "paid", "own time": "own_time"}, also={"unpaid": "own_time"}),
           "Paid (if empty), or own time: hours then count from the first visit to the last.",
           since=2),
    Column("Break from", "lunch_breaks.start", k.TIME, "The earliest start of a break, if any."),
    Column("Break until", "lunch_breaks.end", k.TIME, "The latest start of a break, if any."),
    Column("Break duration", "lunch_breaks.min_duration", k.MINUTES, "Minutes."),
    Column("Break due after", "lunch_breaks.due_after", k.HOURS,
           "Hours: nobody who is owed breaks works longer than this without one."),
    Column("Until means", "metadata.time_window_met",
           k.choice({"latest start": "at_service_start", "latest end": "at_service_end"}),
           "For visits and breaks: latest start (if empty) or latest end."),
    Column("Round starts to", "rules.round_starts_to", k.MINUTES,
           "5, 10, 15 or 30 minutes, where the rules allow.", since=2),
    Column("Visits may overlap", "rules.visits_may_overlap", k.YES_NO,
           "Yes if a patient may have two visits at once.", since=2),
    Column("Leave at shift start", "metadata.leave_at_shift_start", k.YES_NO,
           "Yes if caregivers set off when the shift starts, not just in time."),
    Column("Max days in a row", "rules.max_consecutive_days", k.COUNT,
           "The most working days that follow one another."),
    Column("Max care a day", "rules.max_daily_service", k.HOURS,
           "The most hours of visits for a caregiver in a day."),
    Column("Daily rest", "rules.daily_rest", k.HOURS,
           "The least hours from one working day's last visit to the next one's first."),
    Column("Hours count", "rules.contract_counts",
           k.choice({"time out": "span", "care only": "service"}),
           "What a caregiver's hours count: time out (if empty) or care only."),
    Column("Go home after", "rules.go_home_after", k.MINUTES,
           "Minutes: a longer gap between visits is spent at home."),
    Column("Sleep-in rest", "rules.sleep_in_rest", k.HOURS,
           "Hours of rest after a sleep-in visit. Empty is 8."),
    Column("Night from", "rules.night_start", k.TIME, "For Works nights. Empty is 22:00."),
    Column("Night until", "rules.night_end", k.TIME, "For Works nights. Empty is 06:00."),
    Column("Weekend days", "rules.weekend_days", k.DAYS,
           "For Works weekends. Empty is Sat, Sun."),
    Column("Published rules", "metadata.published_rules", k.YES_NO,
           "Yes keeps the rules of the public benchmarks, with their quirks.", since=2),
    Column("Format version", "format_version", k.COUNT, "Leave this as it is.", common=True),
))
# Written only by conversion from another format.
CARRIED_ROWS = (
    Column("Has previous plan", "has_baseline", k.YES_NO, "Changes are priced against it."),
    Column("Now", "baseline.now", k.TIME,
           "Nothing new starts earlier. 10:00 +2 is on the third day."),
    Column("Source format", "metadata.source_format",
           k.choice({"classic": "classic", "merate": "merate"}), "How plans are written as JSON."),
    Column("Origin", "metadata.origin", k.TEXT, "Descriptive."),
    Column("Horizon", "metadata.horizon", k.NUMBER, "Descriptive."),
    Column("Area", "metadata.area", k.JSON, "Descriptive."),
    Column("Generator info", "metadata.generator_info", k.JSON, "Descriptive."),
)
# fmt: on


def _cost_row(cost: Component) -> Column:
    empty = "hard" if cost.hard_by_default else "free"
    if cost.name in LEAVE_OUT_COSTS:
        empty = "served where it fits"
    elif any(cost.name in weights for weights in PRIORITIES.values()):
        empty = "as Priorities says, or else free"
    note = f"{cost.sheet_meaning} Empty is {empty}."
    since = 2 if cost.name in SECOND_VERSION_KEYS["cost_components"] else 1
    also = ",".join([cost.name, *(alias for alias in ALIASES if ALIASES[alias] == cost.name)])
    return Column(cost.sheet_label, cost.name, k.WEIGHT, note, also, common=True, since=since)


ALL_SETTING_ROWS = Table("Settings", (*SETTING_ROWS.columns, *CARRIED_ROWS))

_COSTS_IN_ORDER = sorted(COMPONENT_TABLE.values(), key=lambda cost: cost.sheet_row)
COST_ROWS = Table("Costs", tuple(map(_cost_row, _COSTS_IN_ORDER)))
