"""Every sheet and column of an instance. Reader, writer, notes and drop-down lists follow this."""

from hhc_gpu.formats.sheets.tables import Column, Table
from hhc_gpu.formats.sheets.values import cell_types as k
from hhc_gpu.model.validation import MAX_CAREGIVERS, MAX_PATIENTS

PATIENT, CAREGIVER, SERVICE, PLACE, PERIOD = map(
    k.reference, ("patient", "caregiver", "service", "place", "period")
)
CAREGIVERS_LIST = k.references("caregiver")
_PATIENT_ALSO = "patient id,client,client id"
_CAREGIVER_ALSO = "caregiver id,carer,carer id,nurse"
_FROM_ALSO, _UNTIL_ALSO = "start,start time,earliest", "to,end,end time,latest"

# fmt: off
_WHERE = (
    Column("Latitude", "latitude", k.SMALL_NUMBER,
           "Degrees north, such as 45.07. Maps give it first.", "lat"),
    Column("Longitude", "longitude", k.SMALL_NUMBER,
           "Degrees east, such as 7.69; negative to the west.", "lon,lng,long"),
    Column("X", "x", k.SMALL_NUMBER, "Kilometres east on a flat map, in place of Longitude.",
           rare=True),
    Column("Y", "y", k.SMALL_NUMBER, "Kilometres north on a flat map, in place of Latitude.",
           rare=True),
    Column("Travel row", "distance_matrix_index", k.TEXT,
           "Only with a travel table: the label of the row to use, if it is not this id. Where "
           "rows have no labels, its number from 1.", rare=True),
)
_LOCALITY = (
    Column("Postcode", "postcode", k.TEXT, "Of the Address. Alone, it stands for its centre.",
           "zip,zip code,postal code", since=2),
    Column("Town", "town", k.TEXT, "Of the Address.", "city,village", since=2),
)
_ADDRESS = (
    Column("Address", "address", k.TEXT,
           "Street and number. With a Map in Settings, it can stand for the coordinates.", since=2),
    *_LOCALITY,
)
_OF_PATIENT = Column("Patient", "patient", PATIENT, "An id or name from Patients.",
                     _PATIENT_ALSO, required=True)
_OF_CAREGIVER = Column("Caregiver", "caregiver", CAREGIVER, "An id or name from Caregivers.",
                       _CAREGIVER_ALSO, required=True)
_OF_VISIT = Column("Visit", "visit", k.TEXT,
                   "The visit's name in Visits. Not needed if the patient has one visit.",
                   common=True)
_NAME = Column("Name", "name", k.TEXT, "Shown in reports and rosters.",
               "full name,patient name,caregiver name", common=True)
_ENROLMENT = (
    Column("First day", "first_day", k.FREE_DAY,
           "They have no visits before this date. It need not be among the days planned.", since=2),
    Column("Last day", "last_day", k.FREE_DAY, "They have no visits after this date.", since=2),
)

PATIENTS = Table("Patients", also="clients", most_rows=MAX_PATIENTS, columns=(
    Column("Patient", "id", k.TEXT, "A short id, different for every patient.",
           f"id,{_PATIENT_ALSO}", required=True),
    _NAME,
    Column("Address", "address", k.TEXT,
           "Printed for the caregiver. With a Map in Settings, it can stand for the coordinates."),
    *_LOCALITY,
    *_WHERE,
    Column("Instructions", "instructions", k.TEXT,
           "Such as how to get in. It is printed on day sheets.", since=2),
    Column("Optional", "optional", k.YES_NO,
           "Yes if the patient may get no visits at all: where they do not fit, or at the price of "
           "'Patient left out' in Costs."),
    Column("Priority", "priority", k.PRIORITY,
           "For visits that have none of their own. 1 is the most important.", since=2),
    Column("Preferred caregivers", "preferred_caregivers", CAREGIVERS_LIST,
           "Only these may come, unless 'Caregiver not preferred' has a weight in Costs.",
           "preferred carers"),
    Column("Incompatible caregivers", "incompatible_caregivers", CAREGIVERS_LIST,
           "These must not come. Separate several with commas.", "incompatible carers"),
    Column("Must have", "strict_preferences", k.WISHES,
           "Traits that the caregiver must have or lack: female, not smoker."),
    Column("Would like", "soft_preferences", k.WISHES,
           "Traits that are wished for, at the price of 'Wish missed' in Costs."),
    Column("Max caregivers", "max_caregivers", k.COUNT,
           "The most different caregivers over all the days.", "max carers"),
    Column("Max visits a day", "max_visits_per_day", k.COUNT, "The most visits on one day.",
           "max visits per day"),
    Column("Pays overtime", "pays_overtime", k.YES_NO,
           "Yes if the patient pays for a caregiver's overtime in order to keep them."),
    Column("Time between visits", "time_between_visits", k.MINUTES,
           "The least minutes from the end of one visit to the start of the next.", since=2),
    *_ENROLMENT,
))

VISITS = Table("Visits", columns=(
    _OF_PATIENT,
    Column("Visit", "id", k.TEXT,
           "A name that tells a patient's visits apart, such as morning. If it is empty, one is "
           "made from the service and the time.", "visit id,visit name", common=True),
    Column("Service", "services", k.references("service", " + "),
           "What is to be done. Join the services of one visit with +.", "services,skill",
           common=True),
    Column("Duration", "durations", k.each_service(k.MINUTES),
           "Minutes, or 1:30, or 2 h. With several services, one for all or one each: 30 + 15. "
           "Empty takes it from Services.", "minutes,length", common=True),
    Column("Caregivers", "teams", k.each_service(k.TEAM),
           "How many give the service together: 2 carers. Empty is one.", "carers,team,staff"),
    Column("Days", "days", k.SLOTS,
           "Mon, Wed, Fri; Mon-Fri; daily; 2027-03-01; or with a period, Mon morning. Empty is "
           "once, on any day.", "day,date,dates", common=True),
    Column("From", "start", k.TIME, "The earliest start, such as 08:30. Empty is any time.",
           _FROM_ALSO, common=True),
    Column("Until", "end", k.TIME,
           "The latest start; later counts as late. The same as From for a fixed time.",
           _UNTIL_ALSO, common=True),
    Column("Other windows", "time_windows", k.WINDOWS,
           "More times that also suit: 14:00-16:00, 18:00-19:00.",
           "window,windows,time window,time windows,time"),
    Column("Preferred window", "preferred_window", k.WINDOW,
           "The best time, 09:00-10:00, at the price of 'Outside preferred window' in Costs."),
    Column("Time critical", "time_critical", k.YES_NO, "Yes if it must never be late.", since=2),
    Column("After visit", "after.visit", k.TEXT,
           "The patient's visit that After gap counts from. If it is later in the day, the day "
           "before's is meant.", since=2),
    Column("After gap", "after", k.GAP,
           "The least time from the start of that visit to the start of this one, and perhaps the "
           "most: 4 h, or 4 h to 6 h.", since=2),
    Column("How many times", "frequency", k.COUNT,
           "The planner picks this many of the Days, or of all days. It counts over all the "
           "days planned.", "frequency"),
    Column("Day patterns", "patterns", k.PATTERNS,
           "The planner picks one: Mon, Thu or Tue, Fri.", "patterns"),
    Column("Optional", "optional", k.YES_NO,
           "Yes if it may be left out: where it does not fit, or at the price of 'Visit left out' "
           "in Costs."),
    Column("Priority", "priority", k.PRIORITY,
           "What comes first when not all fits. 1 is the most important; empty comes last.",
           since=2),
    Column("Order", "synchronization.type",
           k.choice({"together": "simultaneous", "in order": "sequential",
                     "any order": "independent"}),
           "With several services: they start together, in order, or in any order."),
    Column("Gap", "synchronization.distance", k.LAG,
           "For services in order: minutes from one start to the next, 30 to 60."),
    Column("Same caregiver", "synchronization.same_caregiver",
           k.choice({"never": "never", "may": "may", "must": "must"},
                    also={"yes": "must", "no": "never"}),
           "Whether one caregiver may, or must, give all the services. Empty is never."),
    Column("Sleep-in", "sleep_in", k.YES_NO, "Yes if the caregiver sleeps there afterwards."),
))

CAREGIVERS = Table("Caregivers", also="carers,nurses,staff", most_rows=MAX_CAREGIVERS, columns=(
    Column("Caregiver", "id", k.TEXT, "A short id, different for every caregiver.",
           f"id,{_CAREGIVER_ALSO}", required=True),
    _NAME,
    Column("Skills", "abilities", k.references("service"),
           "The services that they can give, with commas between, or all.",
           "abilities,services", common=True),
    Column("Starts at", "departing_point", PLACE,
           "Where the day begins. Empty is their home if its coordinates or, with a Map, its "
           "Address are given here, or else the only place.", "base,office", common=True),
    Column("Ends at", "arrival_point", PLACE, "Where the day ends. Empty is where it begins."),
    *_ADDRESS,
    *_WHERE[:4],
    Column("Transport", "transport", k.TRANSPORT, "Car, bicycle or foot. Empty is car.", since=2),
    Column("Days", "days", k.DAYS,
           "The days that they work: Mon-Fri. Empty is every day. For hours that differ by day, "
           "leave Days, From and Until empty and use Shifts.", "day,dates", common=True),
    Column("From", "working_shift.start", k.TIME, "When work starts, such as 08:00.",
           f"{_FROM_ALSO},shift start", common=True),
    Column("Until", "working_shift.end", k.TIME,
           "When they should be back. 06:00 +1 is the next day.",
           f"{_UNTIL_ALSO},shift end", common=True),
    Column("Break", "lunch_break", k.YES_NO, "Yes if they are owed the break in Settings.",
           "lunch break"),
    Column("Regular hours", "regular_time", k.HOURS,
           "Hours over all the days, past which work is overtime: 38 or 37:30.", "contract hours"),
    Column("Max hours", "max_time", k.HOURS, "The most hours over all the days."),
    Column("Guaranteed hours", "guaranteed_time", k.HOURS,
           "Hours over all the days that are paid whether worked or not.", since=2),
    Column("Overtime price", "overtime_price", k.NUMBER,
           "Multiplies the cost of their overtime. Empty is 1."),
    Column("Traits", "traits", k.TRAITS, "What patients may ask for or against: female, smoker."),
    Column("Works nights", "works_nights", k.YES_NO, "Empty is yes."),
    Column("Works weekends", "works_weekends", k.YES_NO, "Empty is yes."),
    Column("Works sleep-ins", "works_sleep_ins", k.YES_NO, "Empty is yes."),
    *_ENROLMENT,
))

SHIFTS = Table("Shifts", columns=(
    _OF_CAREGIVER,
    Column("Days", "day", k.DAYS,
           "The days with this shift. Empty is every day. A split shift is two rows.",
           "day,date,dates", common=True),
    Column("From", "start", k.TIME, "When the shift starts.", _FROM_ALSO, required=True),
    Column("Until", "end", k.TIME, "When it ends. 06:00 +1 is the next day.", _UNTIL_ALSO,
           required=True),
    Column("Min hours", "min_time", k.HOURS, "The least that is paid if the shift is worked."),
    Column("Regular hours", "regular_time", k.HOURS, "Hours past which the shift is overtime."),
    Column("Max hours", "max_time", k.HOURS, "The most hours from leaving to being back."),
    Column("Earliest departure", "earliest_departure", k.TIME,
           "Where the commute is own time: they do not leave home before this.", rare=True,
           since=2),
))

ABSENCES = Table("Absences", since=2, columns=(
    Column("Who", "who", k.TEXT, "The id or name of a caregiver or a patient who is away.",
           common=True),
    Column("Caregiver", "caregiver", CAREGIVER, "In place of Who.", _CAREGIVER_ALSO, rare=True),
    Column("Patient", "patient", PATIENT, "In place of Who.", _PATIENT_ALSO, rare=True),
    Column("Name", "name", k.TEXT, "Stands for Who if no other column names the person.",
           "person,employee,staff", rare=True),
    Column("Days", "days", k.FREE_DAYS,
           "Several days at once: Mon, Wed. From and Until then hold only times.",
           "day,date,dates", rare=True),
    Column("From", "start", k.MOMENT,
           "2027-03-01, Tue, or either with a time: Tue 09:00. It need not be among the days "
           "planned.", "start,start time,start date,first day", common=True),
    Column("Until", "end", k.MOMENT,
           "The last day away, whole unless it has a time. Empty is the end of the day in From.",
           "to,end,end time,end date,last day", common=True),
    Column("Reason", "reason", k.TEXT, "Such as leave, training or hospital.", common=True),
))

PLACES = Table("Places", also="offices,terminal points", columns=(
    Column("Place", "id", k.TEXT, "An office or a home where caregivers start or end.",
           "id,name,office", required=True),
    *_ADDRESS,
    *_WHERE,
))

SERVICES = Table("Services", columns=(
    Column("Service", "id", k.TEXT, "A kind of care, as Visits and Skills name it.", "id,name",
           required=True),
    Column("Duration", "default_duration", k.MINUTES, "Minutes, for visits that give none.",
           "default duration,minutes", common=True),
    Column("Type", "type", k.TEXT, "Groups the services that are levels of one skill."),
    Column("Level", "level", k.COUNT, "A skill includes the lower levels of its Type."),
))

PERIODS = Table("Periods", columns=(
    Column("Period", "id", k.TEXT, "A name for a part of every day, to use in Days: morning.",
           "id,name", required=True),
    Column("From", "start", k.TIME, "When it starts.", _FROM_ALSO, required=True),
    Column("Until", "end", k.TIME, "When it ends.", _UNTIL_ALSO, required=True),
))

PINS = Table("Pins", columns=(
    _OF_PATIENT,
    _OF_VISIT,
    Column("Day", "day", k.DAYS, "The day, or days, on which it is fixed. Empty is every time.",
           "days,date", common=True),
    Column("Period", "period", PERIOD, "Which period of that day, if the visit has periods."),
    Column("Service", "service", SERVICE, "Which service, if the visit has several."),
    Column("Caregiver", "caregiver", CAREGIVER, "Who must give it.", _CAREGIVER_ALSO, common=True),
    Column("Start", "start", k.TIME, "When it must start.", "time,start time", common=True),
))

CARE_PATTERNS = Table("Care patterns", columns=(
    _OF_PATIENT,
    Column("Pattern", "pattern", k.TEXT,
           "Rows of a patient with the same Pattern go together. The planner picks one Pattern.",
           required=True),
    _OF_VISIT,
    Column("Days", "days", k.SLOTS, "The days of that visit in this pattern.", common=True),
))

PREVIOUS_VISITS = Table("Previous visits", columns=(
    Column("Patient", "patient", k.TEXT, "A visit of the plan in force; changes to it are priced.",
           required=True),
    Column("Visit", "visit", k.TEXT, "The visit's name, if it has one."),
    Column("Service", "service", k.TEXT, "The service given.", required=True),
    Column("Day", "day", k.DAY, "The visit's day. Empty is the first."),
    Column("Period", "period", k.TEXT, "The visit's period, if it has one."),
    Column("Start", "start", k.TIME, "When it starts in that plan.", required=True),
    Column("Caregiver", "caregiver", k.TEXT, "Who gives it in that plan."),
))

BREAKS_TAKEN = Table("Breaks taken", columns=(
    Column("Caregiver", "caregiver", k.TEXT, "Whose break has begun, and so stays.", required=True),
    Column("Day", "day", k.DAY, "The shift's day. Empty is the first."),
    Column("Shift", "shift", k.ORDINAL, "Which shift of that day. Empty is the first."),
    Column("Start", "start", k.TIME, "When it began.", required=True),
    Column("Patient", "patient", k.TEXT, "At whose home.", required=True),
))

EARLIER_WORK = Table("Earlier work", since=2, columns=(
    Column("Caregiver", "caregiver", k.TEXT, "Who worked before the days planned.", required=True),
    Column("Days in a row", "days_in_a_row", k.COUNT, "Those worked up to the first day planned."),
    Column("Last visit ended", "last_end", k.INSTANT, "The daily rest counts from then."),
    Column("Stretch began", "stretch_start", k.INSTANT,
           "After a shift of several days: when their last rest ended."),
))

EARLIER_VISITS = Table("Earlier visits", since=2, columns=(
    Column("Patient", "patient", k.TEXT, "A visit before the days planned; gaps count from it.",
           required=True),
    Column("Visit", "visit", k.TEXT, "The visit's name, if it has one."),
    Column("Day", "day", k.FREE_DAY, "The visit's day. Empty is the one before the first."),
    Column("Period", "period", k.TEXT, "The visit's period, if it has one."),
    Column("From", "start", k.TIME, "When it started.", required=True),
    Column("Until", "end", k.TIME, "When it ended.", required=True),
))
# fmt: on
