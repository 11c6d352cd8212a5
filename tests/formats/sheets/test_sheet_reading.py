import datetime as dt
import json

import openpyxl
import pytest
from sheet_cases import LISTS, edit, example, folder, put, read, refusal

from hhc_gpu import formats
from hhc_gpu.formats.locations import location_warnings
from hhc_gpu.model import Window
from hhc_gpu.model.travel import Travel


def test_three_lists_are_enough(tmp_path):
    instance = read(tmp_path)
    first, caregiver = instance.patients[0], instance.caregivers[0]
    assert (instance.days, first.id, first.location) == (7, "007", (7.65, 45.08))
    assert [slot.day for slot in first.days] == [0, 2]
    assert first.time_windows == (Window(start=510, end=600),)
    assert (caregiver.abilities, caregiver.days) == (("wash", "meal"), (0, 1, 2, 3, 4))
    assert instance.terminal_points[0].location == (7.68, 45.07)
    assert Travel(instance).is_estimate


def continental(text):
    return text.replace(", ", "\0").replace(",", ";").replace(".", ",").replace("\0", ", ")


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.encode("cp1252"),
        continental,
        lambda text: "sep=;\n" + continental(text),
        lambda text: continental(text).replace(";", "\t"),
        lambda text: "Week 9, north\n\n" + text,
        lambda text: text.replace("\n", "\n,,,\n\n"),
        lambda text: continental(text).replace(";", " ; "),
        lambda text: text.partition("\n")[0].upper() + "\n" + text.partition("\n")[2],
        lambda text: text.replace("\n007,wash", "\n7,wash").replace("P2,meal", "patient  2,meal"),
        lambda text: text.replace("Duration", "Duration (min)").replace("Mon-Fri", "weekdays"),
        lambda text: text.replace("\n007", '\n="007"').replace("wash, meal", "ALL"),
    ],
)
def test_messy_files_give_the_clean_instance(tmp_path, save):
    assert read(tmp_path, **{name: save(text) for name, text in LISTS.items()}) == read(tmp_path)


def test_a_workbook_with_excel_values_and_merged_cells(tmp_path):
    book = openpyxl.Workbook()
    rows = {
        " patients": [["Our patients"], [], ["ID", "Lat", "Lon"], [7, 45.08, 7.65]],
        "VISITS": [
            ["Patient", "Duration", "Date", "From", "Until"],
            [7, dt.time(0, 45), dt.datetime(2027, 3, 2), dt.time(8, 30), 0.375],
            [None, 20, None, dt.time(22), dt.timedelta(hours=25)],
        ],
        "Carers": [["Name", "Lat", "Lon"], ["Caregiver 1", 45, 7.6]],
    }
    for name, values in rows.items():
        sheet = book.create_sheet(name)
        for row in values:
            sheet.append(row)
    book[" patients"]["A4"].number_format = "000"
    book["VISITS"].merge_cells("A2:A3")
    book["VISITS"].merge_cells("C2:C3")
    book.save(tmp_path / "w.xlsx")
    instance = formats.read(tmp_path / "w.xlsx")
    (patient,) = instance.patients
    assert (patient.id, instance.metadata.start_date) == ("007", dt.date(2027, 3, 2))
    assert [
        (v.id, v.required_services[0].duration, v.days[0].day, v.time_windows[0].end)
        for v in patient.visits
    ] == [("care 08:30", 45, 0, 540), ("care 22:00", 20, 0, 1500)]


def test_dates_beside_weekdays_start_the_week_on_monday(tmp_path):
    instance = read(tmp_path, visits=LISTS["visits"].replace("Tue", "2027-03-04"))
    assert (instance.metadata.start_date, instance.days) == (dt.date(2027, 3, 1), 7)
    assert instance.patients[1].days[0].day == 3


def test_all_problems_come_at_once_at_their_cells(tmp_path):
    path = tmp_path / "w.xlsx"
    formats.write(example(), path)
    put(path, "Patients", 3, Latitude="north")
    put(path, "Visits", 2, Days="03/04/2027", Service="personal car")
    put(path, "Visits", 5, Duration=-5)
    put(path, "Visits", 6, **{"How many times": 6})
    put(path, "Visits", 8, From="=1/3")
    put(path, "Caregivers", 2, Until="07:00", Skills="#REF!")
    put(path, "Settings", 5, Value="Mars/Base")
    expected = [
        "sheet Patients, row 3, column D (Latitude): 'north' is not a number",
        "sheet Visits, row 2, column C (Service): there is no service 'personal car'; the nearest",
        "sheet Visits, row 2, column F (Days): '03/04/2027' is ambiguous",
        "sheet Visits, row 5, column D (Duration): it must be more than 0",
        "sheet Visits, row 6, column M (How many times): 6 visits cannot",
        "sheet Visits, row 8, column G (From): its formula has no saved result",
        "sheet Caregivers, row 2, column C (Skills): it shows the error #REF!",
        "sheet Caregivers, row 2, column H (Until): it ends at 07:00, before it starts at 08:00",
        "sheet Settings, row 5, column B (Time zone): unknown time zone",
    ]
    found = refusal(path)
    assert [text[: len(start)] for text, start in zip(found, expected, strict=True)] == expected


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"visits": None}, "there is no file visits.csv"),
        ({"visits": "Patient,Duration\n"}, "visits.csv: it lists no visits"),
        ({"visits": "Who,Days\nP2,Mon\n"}, "row 1: it needs a column headed Patient"),
        ({"visits": "Patient,Duraton\nP2,5\n"}, "'Duraton'; the nearest is 'Duration'"),
        ({"visits": "Patient,Duration (d)\nP2,1\n"}, "there is no column 'Duration (d)'"),
        ({"visits": "Patient,Duration\nP2,22,5\n"}, "row 2, column C: '5' has no header"),
        ({"visits": 'Patient,Duration\n"P2,5\n007,5\n'}, "row 2: a quote is opened and never"),
        ({"visits": "Patient,Duration\nP2,5 + 5\n"}, "(Duration): it has 2 values"),
        ({"visits": "Patient,Duration,Days\nP2,5,2027-03-01\n007,5,2028-03-01"}, "from 1 to 56"),
        ({"patients": LISTS["patients"] + "P2,,45,7\n"}, "row 4, column A (Patient): the id 'P2'"),
        ({"patients": "Patient\n" + "p\n" * 20_001}, "20,001 rows; the limit is 20,000"),
        ({"caregivers": "Caregiver\nC1\n"}, "row 2: say where they start"),
        ({"setings": "Setting,Value\n"}, "the nearest is 'Settings'"),
        ({"settings": "Setting,Value\nFormat version,3\n"}, "version 3 is not one"),
        ({"settings": "Setting,Value\nTimezon,UTC\n"}, "the nearest is 'Time zone'"),
        ({"settings": "Setting,Value\nBreak from,12:00\n"}, "a break needs Break duration"),
        ({"settings": "Setting,Value\nTravel file,../x.json\n"}, "in the same folder"),
        ({"costs": "Cost,Weight\nLateness,1\ntotal_tardiness,2\n"}, "Lateness is given twice"),
        ({"pins": "Patient,Day\nP2,Mon\n"}, "pins.csv, row 2: the pin is for Mon, when"),
        ({"travel": "0,1\n1,0\n"}, "it has 2 rows, but there are 3 places and patients"),
        ({"travel": "0,1,2\n1,0,\n2,-1,0\n"}, "travel.csv, row 2, column C: it is empty"),
        ({"travel": "0,1,2\n1,0,1\n2,-1,0\n"}, "row 3, column B: -1 is not from 0"),
        ({"travel": ",7,P2\n7,0,1\nP2,1,0\n"}, "no row in travel.csv for 'Home of C1'"),
        ({"travel.json": '{"code": "TooBig", "message": "Too many"}'}, "refused the request"),
        ({"travel.json": '{"durations": [[0, null], [1, 0]]}'}, "no route from point 1 to point 2"),
    ],
)
def test_refusals(tmp_path, files, message):
    found = refusal(folder(tmp_path, **files))
    assert any(message in text for text in found), found


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"patients": LISTS["patients"].replace("Name", "Phone")}, "column 'Phone' is not one"),
        ({"patients": LISTS["patients"] + "P3,,45,7\n"}, "row 4: the patient has no row in Visits"),
        ({"patients": LISTS["patients"].replace("Name", "Would like")}, "has the trait 'Zoë'"),
        ({"visits": LISTS["visits"] + LISTS["visits"].split("\n")[2]}, "earlier row is the same"),
        (
            {"patients": LISTS["patients"].replace("45.05,7.7", "7.7,45.05")},
            "row 3, column C (Latitude): latitude and longitude are probably swapped",
        ),
    ],
)
def test_warnings(tmp_path, caplog, files, message):
    read(tmp_path)
    assert not caplog.text
    read(tmp_path, **files)
    assert message in caplog.text


def test_a_matrix_goes_by_its_labels_in_any_order(tmp_path):
    travel = "Minutes\n,P2,Home of C1,Zoë\nZoë,1,2,\nP2,,3,4\nHome of C1,5,,0:06\n"
    legs = Travel(read(tmp_path, travel=travel))
    home, first, second = legs.of_terminal["Home of C1"], *legs.of_patient.values()
    assert [legs.minutes(*pair) for pair in ((first, second), (second, first), (home, first))] == [
        *(1, 4, 6)
    ]


def test_a_saved_osrm_response(tmp_path, caplog):
    points = [[7.68, 45.07], [7.65, 45.08], [7.7, 45.05]]
    response = {
        "code": "Ok",
        "durations": [[0, 90, 600], [120, 0, 30.6], [60, 60, 0]],
        "distances": [[0, 1500, 1], [1, 0, 1], [1, 1, 0]],
        "sources": [{"location": point} for point in points],
    }
    instance = read(tmp_path, **{"travel.json": json.dumps(response)})
    assert instance.distances.tolist() == [[0, 2, 10], [2, 0, 1], [1, 1, 0]]
    assert (instance.kilometres[0, 1], instance.patients[1].distance_matrix_index) == (1.5, 2)
    assert not caplog.text
    response["sources"].reverse()
    settings = "Setting,Value\nTravel file,table.json\n"
    read(tmp_path, settings=settings, **{"table.json": json.dumps(response)})
    assert "point 3 of table.json is not here" in caplog.text


def moved(instance, move):
    def each(items):
        return tuple(item.model_copy(update={"location": move(item)}) for item in items)

    lists = {key: each(getattr(instance, key)) for key in ("patients", "terminal_points")}
    return instance.model_copy(update=lists)


def test_odd_locations_get_a_warning_in_any_format(tmp_path, caplog):
    assert location_warnings(example()) == []
    (swapped,) = location_warnings(moved(example(), lambda item: item.location[::-1]))
    assert "swapped in all locations" in swapped.cause
    far = moved(example(), lambda item: (7.7, 48.0) if item.id == "P3" else item.location)
    assert [warning.path for warning in location_warnings(far)] == [("patients", 2, "location")]
    formats.write(far, tmp_path / "far.json")
    formats.read(tmp_path / "far.json")
    assert "km from the middle of the other locations" in caplog.text


def test_sorting_visits_keeps_their_made_up_names(tmp_path):
    path = tmp_path / "w.xlsx"
    formats.write(example(), path)
    put(path, "Visits", 4, **{"After visit": "Personal care 08:00"})
    edit(path, "Visits", lambda sheet, _: sheet.delete_cols(2))
    names = {visit.id for visit in formats.read(path).patients[1].visits}
    edit(path, "Visits", lambda sheet, _: sheet.move_range("A3:Z3", rows=20))
    assert {visit.id for visit in formats.read(path).patients[1].visits} == names
    assert names == {"personal care 08:00", "meal 11:30"}


def test_an_unreadable_home_is_one_problem(tmp_path):
    (found,) = refusal(folder(tmp_path, caregivers=LISTS["caregivers"].replace("45.07", "n/a")))
    assert "(Latitude): 'n/a' is not a number" in found
