"""Sheets as agencies keep them are read rightly, or else `validate` does not pass them."""

import datetime as dt

import pytest
from agency_cases import WEEK, hhc, shifts, visits, week

from hhc_gpu import formats
from hhc_gpu.formats.sheets.agency import words
from hhc_gpu.formats.sheets.exports.calls import EXPORT
from hhc_gpu.formats.sheets.instance.instance_sheets import LISTS

MONDAY = dt.datetime(2027, 3, 1)
# fmt: off
VISITS = {
    "planned times": (
        "Service User|Visit Date|Planned Start|Planned End|Number of carers\n"
        "Ada Ray|01/03/2027|08:00|08:45|2\nBo Kay|02/03/2027|23:30|00:15|1",
        "P1 0 08:00 45x2; P2 1 23:30 45"),
    "a planned start alone": ("Client|Day|Planned start|Mins\nP1|Tue|8:15|20", "P1 1 08:15 20"),
    "start and end that are a window": (
        "Client|Day|Start|End|Duration\nP1|Tue|8:00|10:00|30\nP2|Tue|8:00|8:30|30",
        "P1 1 08:00-10:00 30; P2 1 08:00-08:30 30"),
    "from and until stay a window": (
        "Client|Day|From|Until|Duration\nP1|Tue|8:00|8:30|30", "P1 1 08:00-08:30 30"),
    "a range under Time": ("Client|Day|Time\nP1|Tue|08:00 - 08:40", "P1 1 08:00 40"),
    "dates with times": (
        [["Client", "Start", "End"], ["P1", MONDAY.replace(hour=8), MONDAY.replace(hour=9)],
         ["P2", "02.03.2027 20:00", "03.03.2027 10:00"]],
        "P1 0 08:00 60; P2 1 20:00 840"),
    "a date beside its weekday, an id beside its name": (
        "Day|Date|Client name|Client ID|Start time|End time\nWed|3 March|Ada Ray|P1|9:00|9:30",
        "P1 2 09:00 30"),
    "a weekday that settles a date, or stands for it": (
        "Client|Day|Date|Minutes\nP1|Tue|02/03/2027|30\nP2|Fri||30", "P1 1 any 30; P2 4 any 30"),
    "a service that is no total, and facts that are no count": (
        "Service|Client|Days|Minutes|Zone|Hoist\nTotal care|P1|Mon-Tue|30|2|Y", "P1 01 any 30"),
    "times from a database": (
        "Client|Days|From|Until|Minutes\nP1|Tue|1899-12-30 08:00:00|1899-12-30 09:00:00|30",
        "P1 1 08:00-09:00 30"),
    "days under Frequency": ("Client|Frequency|Minutes\nP1|Weekends|30", "P1 56 any 30"),
    "month first": (
        "Client|Date|From|Minutes\nP1|3/1/2027|8:00|30\nP2|3/2/2027|8:00|30",
        "P1 0 08:00-00:00 30; P2 1 08:00-00:00 30"),
    "German, under a title and over a total": (
        "Einsatzplan März\n\nKunde|Wochentage|Beginn|Ende|Dauer (Std.)|Doppelbesetzung\n"
        "P1|Mo.-Fr. außer Mi.|7.30 Uhr|8.00 Uhr|0,5|ja\nP2|Do|12:00|13:00|1|nein\nSumme||||1,5",
        "P1 0134 07:30 30x2; P2 3 12:00 60"),
    "French": (
        "Bénéficiaire|Jours|Heure de début|Heure de fin|Statut\n"
        "P1|du lundi au mercredi|8h|8h45|Planifié\nP2|ma, je|9h|10h|Annulé\nP2|di|9h|10h|",
        "P1 012 08:00 45; P2 6 09:00 60"),
    "Dutch": (
        "Cliënt|Dagen|Begintijd|Duur (min)\nP1|ma t/m wo|08:00|25\nP2|di en do|09:00|15",
        "P1 012 08:00 25; P2 13 09:00 15"),
    "Spanish initials": (
        "Usuario|Hora inicio|Duración|L|M|X|J|V|S|D\nP1|08:00|30|X||X||X\nP2|10:00|60||sí||sí",
        "P1 024 08:00 30; P2 13 10:00 60"),
    "Italian": ("Assistito|Data|Dalle|Alle\nP1|giovedì 4 marzo 2027|8:00|9:00", "P1 3 08:00 60"),
    "odd ticks": (
        "Client|Duration|M|T|W|T|F|S|S\nP1|30|✓|✗|✔️|-|ü|x|N\nP2|30|Y|n|1|0|yes|no|●",
        "P1 024 any 30; P2 0246 any 30"),
    "times under weekdays": (
        "Client|Duration|Sex|Mon|Tue|Wed\nP1|30|F|08:00|08:00|09:30, 17:00",
        "P1 01 08:00 30; P1 2 09:30 30; P1 2 17:00 30"),
    "minutes under weekdays": (
        "Client|Call|From|Until|Mon|Tue|Wed\nP1|Morning|7:00|9:00|30|45|30",
        "P1 02 07:00-09:00 30; P1 1 07:00-09:00 45"),
    "merged headers": (
        "Client|Planned||Days\n|Start|End|Mon|Tue|Wed\nP1|08:00|08:30|x||x", "P1 02 08:00 30"),
    "a group above the headers": (
        "|Planned||Actual\nClient|Start|End|Start|End|Day\nP1|8:00|8:30|8:07|8:29|Mon",
        "P1 0 08:00 30"),
    "planned goes before actual": (
        "Client|Day|Actual start|Actual end|Planned start|Planned end\nP1|Mon|8:07|8:29|8:00|8:30",
        "P1 0 08:00 30"),
    "a row for each carer of a double up": (
        "Client|Date|Start|End|Staff\nP1|2027-03-01|8:00|8:30|Cy Fox\n"
        "P1|2027-03-01|8:00|8:30|Di Orr\nP2|2027-03-01|9:00|9:30|Fox, Cy",
        "P1 0 08:00 30x2; P2 0 09:00 30"),
    "one name on several dates": (
        "Client|Call|Date|Start|End\nP1|Lunch|2027-03-01|12:00|12:30\n"
        "P1|Lunch|2027-03-02|12:00|12:30\nP1|Lunch|2027-03-03|12:15|12:45",
        "P1 01 12:00 30; P1 2 12:15 30"),
    "a paged report": (
        "Client|Day|Hours\nP1|MWF|1.5\nP1 Total||1.5\nPage 1 of 2\nClient|Day|Hours\n"
        "P2|daily (not Sun)|0:45\nGrand total||2.25\nPrinted on 1 March",
        "P1 024 any 90; P2 012345 any 45"),
    "a range under Call time": (
        "Client|Call time|Length|Day\nP1|08:00 - 08:30|30|Mon\nP2|10h-11h|1 Std.|Tue",
        "P1 0 08:00 30; P2 1 10:00 60"),
    "a wider range under Call time": (
        "Client|Call time|Length|Day\nP1|08:00-10:00|30 Minuten|Mon", "P1 0 08:00-10:00 30"),
    "a ratio": (
        [["Client", "Day", "Minutes", "Ratio"], ["P1", "Mon", 30, dt.time(2, 1)],
         ["P1", "Tue", 20, "2:1"], ["P2", "Mon", 30, dt.time(1, 1)]],
        "P1 0 any 30x2; P1 1 any 20x2; P2 0 any 30"),
    "single or double": (
        "Client|Day|Minutes|Single/Double\nP1|Mon|30|Double\nP2|Mon|30|Single",
        "P1 0 any 30x2; P2 0 any 30"),
    "a place for each day": (
        "Client|Days|Minutes\nP1|M-W-F--|30\nP2|-MTWT--|30\nP2|___T_SS|15",
        "P1 024 any 30; P2 0123 any 30; P2 356 any 15"),
    "a reason for cancelling": (
        "Client|Day|Minutes|Status|Cancellation reason\nP1|Mon|30||In hospital\nP2|Mon|30||n/a\n"
        "P2|Tue|20|Completed|By mistake",
        "P2 0 any 30; P2 1 any 20"),
    "dates that recur and end in their own columns": (
        "Client|Date|Minutes|Pattern of care|End date\nP1|2027-03-02|30|Fortnightly|2027-03-02",
        "P1 1 any 30"),
    "a package that outlasts the week": (
        "Client|Day|Minutes|Start date|End date\nP1|Mon|30|2027-03-01|2027-03-07", "P1 0 any 30"),
    "the names of a database": (
        "ClientId|VisitDate|start_at|PlannedDurationMinutes\nP1|2027-03-02|8:00|30",
        "P1 1 08:00 30"),
    "hours in the names of a database": ("client_id|day|planned_hours\nP1|Mon|8", "P1 0 any 480"),
    "due in and due out": (
        "Client|Due date|Due in|Due out|Employee(s)\nP1|2027-03-02|8:00|8:30|Cy Fox; Di Orr",
        "P1 1 08:00 30x2"),
    "French first and last names": (
        "Nom du bénéficiaire|Prénom du bénéficiaire|Jour|Durée\nKay|Bo|mardi|30", "P2 1 any 30"),
    "a column Cancelled": (
        "Client|Day|Duration|Cancelled?\nP1|Mon|30|Y\nP2|Mon|30|N", "P2 0 any 30"),
}
HOMES = "|45.07|7.68"
CAREGIVERS = {
    "a rota": (
        {"Caregivers": f"Carer|Lat|Lon|Mon|Tue|Wed|Total\nC1{HOMES}|7-14|07:00-14:00 / 16:00-20:00"
                       f"|A/L|18\nC2{HOMES}|OFF|x|22:00-06:00|8\nC3{HOMES}|off|-|"},
        "C1 01 07:00-14:00; C1 1 16:00-20:00; C2 2 22:00-06:00"),
    "a clock of twelve hours": (
        {"Caregivers": f"Carer|Lat|Lon|Mon|Tue|Wed\nC1{HOMES}|9-5|8-8|22-6"},
        "C1 0 09:00-17:00; C1 1 08:00-20:00; C1 2 22:00-06:00"),
    "hours in one cell, and days off": (
        {"Caregivers": f"Carer|Lat|Lon|Hours|Days off\nC1{HOMES}|07:00-15:00|Sat, Sun\n"
                       f"C2{HOMES}|9am-1pm|none"},
        "C1 01234 07:00-15:00; C2 0123456 09:00-13:00"),
    "usual hours and days off beside a rota": (
        {"Caregivers": f"Carer|Lat|Lon|Hours|Days off\nC1{HOMES}|07:00-15:00|Sun",
         "Shifts": "Carer|Day|Shift\nC1|Mon|08:00-12:00\nC1|Sun|22:00 - 06:00"},
        "C1 0 08:00-12:00; C1 6 22:00-06:00"),
    "an absence whose status is its reason": (
        {"Absences": "Caregiver|Days|Status\nC1|Tue-Sun|Suspended\nC2|Tue-Sun|Cancelled"},
        "C1 0 any; C2 0123456 any"),
    "ticks": (
        {"Caregivers": f"Carer|Lat|Lon|From|To|Mo|Di|Mi|Do\nC1{HOMES}|8:00|12:00|x||x|x"},
        "C1 023 08:00-12:00"),
    "a start and an end under each day": (
        {"Rota": "Name|Monday||Tuesday\n|Start|End|Start|End\nCy Fox|7:00|12:00|OFF\nDi Orr"},
        "C1 0 07:00-12:00"),
    "dates over a rota": (
        {"Rota": "Staff|Mon 1/3|Tue 2/3\nC1|8-12|\nC2||9am to 5pm"},
        "C1 0 08:00-12:00; C2 1 09:00-17:00"),
    "weekdays over dates": (
        {"Rota": [["Staff", "Mon", "Tue"], [None, MONDAY, MONDAY + dt.timedelta(1)],
                  ["C1", "8-12", "8-12"], ["C2", "off", "off"]]},
        "C1 01 08:00-12:00"),
    "leavers and cancelled shifts": (
        {"Caregivers": f"Carer|Lat|Lon|Status\nC1{HOMES}|Active\nC2{HOMES}|Left\nC3{HOMES}",
         "Shifts": "Carer|Day|Start|End|Status\nC1|Mon|8:00|13:00\nC2|Mon|8:00|13:00\n"
                   "C3|Mon|8:00|13:00|Cancelled"},
        "C1 0 08:00-13:00"),
    "first and last names": (
        {"Caregivers": None,
         "Care Workers": "Forename|Surname|GPS|Working days\nCy|Fox|45.07 N, 7.68 E|M-F"},
        "Cy Fox 01234 any"),
    "a sheet of leave": (
        {"Annual leave": "Employee|Date from|Date to|Status\nC1|02/03/2027|14/03/2027|Approved\n"
                         "C2|02/03/2027|14/03/2027|Declined"},
        "C1 0 any; C2 0123456 any"),
}
DOUBTS = {
    "times": ("Visits", "Patient|Duration|Days|Kezdés\nP1|30|Mon|08:00", "'Kezdés' is not read"),
    "an end": ("Visits", "Patient|Duration|Days|From|Vége\nP1|30|Mon|8:00|9:00", "like times"),
    "days": ("Visits", "Patient|Duration|Päivät\nP1|30|ma, ke", "looks like days"),
    "dates": ("Visits", "Patient|Duration|When\nP1|30|03/03/2027", "looks like days"),
    "ticks": ("Visits", "Patient|Duration|Pzt|Sal|Çar\nP1|30|x|x|x", "a day's ticks"),
    "a count": ("Visits", "Patient|Duration|Days|Hands\nP1|30|Mon|2\nP2|30|Mon|1", "a count"),
    "hours": ("Caregivers", f"Carer|Lat|Lon|On duty\nC1{HOMES}|07:00-14:00", "like times"),
    "parts of the day": ("Visits", "Patient|Duration|Time of day\nP1|30|Morning", "like times"),
    "a fortnight": ("Visits", "Patient|Duration|Days|Recurs\nP1|30|Mon|Fortnightly", "every week"),
    "an end date": ("Visits", "Patient|Duration|Days|End date\nP1|30|Fri|2027-03-02", "its row is"),
    "a start date": ("Visits", "Patient|Duration|Day|Start date\nP1|30|Mon|2027-04-01", "its row"),
    "hours of a day or a week": ("Caregivers", f"Carer|Lat|Lon|Hours\nC1{HOMES}|16-20", "not read"),
    "half a minute": ("Visits", "Patient|Duration\nP1|0.5\nP2|45", "if hours are meant"),
    "all short": ("Visits", "Patient|Duration\nP1|1\nP2|2", "if hours are meant"),
    "a slip among appointments": (
        "Visits", "Patient|Start|End|Duration\nP1|8:00|8:30|30\nP1|9:00|9:30|30\nP2|9:00|9:30|45",
        "row 4: 'Start' and 'End' do not differ"),
    "cancelled elsewhere": ("Visits", "Patient|Duration|Outcome\nP1|30|Cancelled", "under Status"),
    "an unclear tick": ("Visits", "Patient|Duration|Mon|Tue\nP1|30|x|?", "'?' is not a tick"),
    "an unclear double up": ("Visits", "Patient|Duration|Double up\nP1|30|am", "neither yes nor"),
    "codes in a rota": ("Caregivers", f"Carer|Lat|Lon|Mon|Tue\nC1{HOMES}|E|L", "neither hours"),
    "2-10": ("Caregivers", f"Carer|Lat|Lon|Mon|Tue\nC1{HOMES}|2-10|", "by day or night"),
    "missing from the rota": ("Rota", "Name|Mon|Tue\nC1|8-12|8-12", "'C2' is not in sheet Rota"),
}
IGNORED = {
    "a column": ("Patients", WEEK["Patients"].replace("Name", "Phone")),
    "a sheet": ("Invoices", "Number|Amount\n1|20"),
    "a total": ("Caregivers", WEEK["Caregivers"] + "\nTotal||45|7"),
    "a heading": ("Caregivers", "Carer|From|Until\nNorth team\nC1|8:00|16:00"),
    "ranges under Time": ("Visits", "Patient|Duration|Time\nP1|30|8:00-8:30\nP2|60|9-10"),
    "a bare sum": ("Visits", "Patient|Duration\nP1|30\nP2|45\n|75"),
    "a row above the header": ("Visits", "P1|30|Mon\nPatient|Duration|Days\nP1|30|Tue\nP2|30|Tue"),
    "an unknown status": ("Visits", "Patient|Duration|Status\nP1|30|Query\nP2|30"),
    "a rota of calls": ("Rota", "Carer|Client|Start|End\nC1|P1|8:00|8:30"),
    "a start alone": ("Visits", "Patient|Duration|Start time\nP1|30|8:00\nP2|30|9:00"),
    "a sheet Columns of one's own": ("Columns", "Column|Meaning\nDays|When we go"),
}
# fmt: on


@pytest.mark.parametrize("name", VISITS)
def test_visits(tmp_path, name):
    sheet, expected = VISITS[name]
    path = week(tmp_path, Visits=sheet)
    assert visits(path) == expected
    assert not formats.read_source(path).doubts


@pytest.mark.parametrize("name", CAREGIVERS)
def test_caregivers(tmp_path, name):
    sheets, expected = CAREGIVERS[name]
    path = week(tmp_path, **sheets)
    assert shifts(path) == expected
    assert not formats.read_source(path).doubts


@pytest.mark.parametrize("name", DOUBTS)
def test_what_is_probably_misread_gives_status_1_and_in_version_2_never_0(tmp_path, name):
    sheet, rows, message = DOUBTS[name]
    status, output = hhc("validate", week(tmp_path, **{sheet: rows}))
    assert status == 1 and message in output.partition("probably not read as it is meant")[2]
    strict = week(tmp_path, **{sheet: rows}, Settings=WEEK["Settings"] + "\nFormat version|2")
    assert hhc("validate", strict)[0] in (1, 2)


@pytest.mark.parametrize("name", IGNORED)
def test_what_is_ignored_is_not_no_problem(tmp_path, name):
    sheet, rows = IGNORED[name]
    office = "Place|Lat|Lon\nOffice|45.07|7.68"
    status, output = hhc("validate", week(tmp_path, Places=office, **{sheet: rows}))
    assert status == 0 and "Warning" in output and "No problems found" not in output


def test_the_account_and_notes(tmp_path):
    sheet = "Patient|Duration|Days|Carers|Note\nP1|45|Mon, Tue|2|08:00\nP2|30||1|09:00"
    carers = f"Carer|Lat|Lon|Days|From|Until\nC1{HOMES}|Mon-Tue|8:00|12:30\nC2{HOMES}|Mon, Tue|8|9"
    status, output = hhc("validate", week(tmp_path, Visits=sheet, Caregivers=carers, Notes="Hi"))
    lines = [" ".join(line.split()) for line in output.splitlines()]
    assert status == 0 and lines[-1] == "No problems found."
    assert {"Mon 1 Mar 1 1 1.5 2 5.5", "Day to be chosen 1 1 0.5", "All 2 3 3.5 2 11"} <= {*lines}


def test_solve_repeats_a_doubt_in_its_summary(tmp_path):
    path, budget = week(tmp_path, Visits=DOUBTS["times"][1]), ("--generations", 0, "--threads", 1)
    _, output = hhc("solve", path, "-o", tmp_path / "plan.json", *budget)
    assert "'Kezdés' is not read" in output.partition("Searched")[2]


@pytest.mark.parametrize(
    ("setting", "sheet", "expected"),
    [
        ("Start and End mean|window", "Start|End|Duration\nP1|8:00|8:30|30", "08:00-08:30 30"),
        ("Start and End mean|appointment", "Start|End|Duration\nP1|8:00|9:00|30", "08:00 30"),
        ("Start and End mean|appointment", "Start|Duration\nP1|8:00|30", "08:00 30"),
        ("Start and End mean|appointment", "From|Until|Duration\nP1|8|9|60", "08:00-09:00 60"),
        ("Until means|latest end", "Start|End\nP1|8:00|8:30", "08:00-08:30 30"),
    ],
)
def test_settings_and_appointments(tmp_path, setting, sheet, expected):
    path = week(tmp_path, Visits=f"Patient|{sheet}", Settings=f"Setting|Value\n{setting}")
    assert visits(path) == f"P1 0 {expected}"


def test_so_many_times_a_week_is_doubted_over_a_fortnight(tmp_path):
    sheet = "Client|Minutes|Frequency\nP1|30|3x per week\nP2|30|twice weekly"
    source = formats.read_source(week(tmp_path, Visits=sheet))
    assert [p.all_visits()[0].frequency for p in source.instance.patients] == [3, 2]
    assert not source.doubts
    path = week(tmp_path, Visits=sheet, Settings="Setting|Value\nDays|14")
    assert "not for each week" in formats.read_source(path).doubts[0].cause


def test_coordinates_in_degrees_minutes_and_seconds(tmp_path):
    sheet = "Patient|Location\nP1|45°04'12.0\"N 7°41'24\"E\nP2|45° 3' N, 0° 30' W"
    patients = formats.read(week(tmp_path, Patients=sheet)).patients
    assert [patient.location for patient in patients] == [(7.69, 45.07), (-0.5, 45.05)]


def test_a_missing_sheet_names_those_that_were_not_read(tmp_path):
    status, output = hhc("validate", week(tmp_path, Visits=None, Käynnit=WEEK["Visits"]))
    assert status == 2 and "If it is 'Käynnit', rename that" in " ".join(output.split())


def test_a_duration_from_services_keeps_a_window(tmp_path):
    sheet = "Patient|Days|Start|End\nP1|Mon|8:00|10:00"
    path = week(tmp_path, Visits=sheet, Services="Service|Duration\nwash|20")
    assert visits(path) == "P1 0 08:00-10:00 20"


def test_a_column_of_ones_own_gives_way(tmp_path):
    sheet = "Patient|Duration|Days|From|Until|Planned start|Double up|Call type"
    sheet += "\nP1|30|Mon|8|9|8:20|Y|AM"
    path = week(tmp_path, Visits=sheet, Services="Service\nwash")
    assert visits(path) == "P1 0 08:00-09:00 30x2"


def test_the_sheet_columns(tmp_path):
    own = "Sheet|Header|Means\nLátogatások||Visits\n|Ügyfél|Patient\n|Napok|Days\n|Ekkor|Start"
    own += "\nVisits|Idő|Duration (hours)\n|Ekkorig|End\n|Szoba|Note\nSzámlák||Note"
    sheet = "Ügyfél|Napok|Ekkor|Ekkorig|Idő|Szoba\nP1|hétfő, szerda|8:00|8:30|0.5|2\nP2|kedd|9|10|1"
    path = week(tmp_path, Visits=None, Látogatások=sheet, Columns=own, Számlák="1|2")
    assert visits(path) == "P1 02 08:00 30; P2 1 09:00 60"
    assert "No problems found" in hhc("validate", path)[1]
    status, output = hhc("validate", week(tmp_path, Columns="Header|Means\nA|Days\nB|Dais"))
    assert status == 2 and "row 3, column B (Means): there is no column or sheet 'Dais'" in output


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Latitude", "45.08, -7.65"),
        ("Coordinates", "(45,08; -7,65)"),
        ("Lon/Lat", "-7.65 45.08"),
        ("Location", "45.08°N 7.65°W"),
    ],
)
def test_both_coordinates_in_one_cell(tmp_path, header, cell):
    path = week(tmp_path, Patients=[["Patient", header], ["P1", cell], ["P2", cell]])
    assert formats.read(path).patients[0].location == (-7.65, 45.08)


def test_a_discharged_patient_has_no_visits(tmp_path):
    patients = "Client|Lat|Lon|Status\nP1|45|7.6|Discharged\nP2|45|7.7|Active"
    assert visits(week(tmp_path, Patients=patients)) == "P2 0 11:00-12:00 30"


def test_without_locations_the_ways_to_give_them_are_named(tmp_path):
    status, output = hhc("validate", week(tmp_path, Patients="Patient|Postcode\nP1|A1\nP2|A2"))
    assert status == 2 and output.count("Latitude and Longitude") == 1 and "Travel" in output


def test_an_error_keeps_its_cell(tmp_path):
    sheet = "Week 9\nService user|Mon|Tue\nP1|08:00-08:30|08:00-08:75"
    status, output = hhc("validate", week(tmp_path, Visits=sheet))
    assert status == 2 and "sheet Visits, row 3, column C (Tue): '08:75' is not a time" in output


@pytest.mark.parametrize("table", [*LISTS, EXPORT], ids=lambda table: table.name)
def test_every_word_leads_to_a_column(table):
    known = {column.header for column in table.columns} | {*words.EXTRA, *words.ADDRESS}
    assert set(words.COLUMNS.get(table.name, ())) <= known
