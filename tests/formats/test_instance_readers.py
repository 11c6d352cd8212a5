import copy
import json
import tracemalloc
from pathlib import Path

import jsonschema
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hhc_gpu import InputError, check, read, read_plan, read_settings, write
from hhc_gpu.formats.json.plan_reader import plan_from
from hhc_gpu.formats.json.plan_writer import plan_text
from hhc_gpu.formats.json.schema import json_schema
from hhc_gpu.generators import generate
from hhc_gpu.model.instance import DEFAULT_WEIGHTS

# Files as the first release wrote or read them. They are never regenerated.
STORED = Path(__file__).parent / "version_1"
CLASSIC = json.loads((STORED / "classic.json").read_text())
MERATE = (STORED / "merate.txt").read_text()


def test_case_spaces_nulls_and_short_forms_change_nothing(day, saved):
    clean = read(saved(day))
    day["$schema"] = "schema.json"
    day["metadata"] = {"Cost_Components": {"Travel_Time ": "1", "total_tardiness": 2}}
    day["caregivers"][2]["id"] = "Zoe\u0308 "
    day["patients"][0] |= {"preferred_caregivers": None, "time_windows": [{"Start": 0, "END": 100}]}
    day["patients"][1]["synchronization"] = {" type": "Simultaneous"}
    assert read(saved(day)) == clean


@pytest.mark.parametrize(
    ("metadata", "expected"),
    [
        ({"origin": "bazirha"}, True),
        ({"origin": "bazirha-caie"}, True),
        ({"origin": "generated"}, False),
        ({"origin": "bazirha", "leave_at_shift_start": False}, False),
    ],
)
def test_leaving_at_the_shift_start_follows_the_origin(day, saved, tmp_path, metadata, expected):
    write(read(saved(day | {"metadata": metadata})), tmp_path / "again.json")
    assert read(tmp_path / "again.json").metadata.leave_at_shift_start is expected


def test_classic(saved):
    instance = read(saved(CLASSIC, "no-suffix"))
    assert list(instance.metadata.cost_components.values()) == [1 / 3] * 3
    assert [p.distance_matrix_index for p in instance.patients] == [1, 2]
    assert instance.patients[0].time_windows[0].start == 402
    assert instance.patients[1].synchronization.distance.max == 40


def test_classic_problems_use_the_files_own_keys(saved):
    data = copy.deepcopy(CLASSIC) | {"nme": "x"}
    data["patients"][0]["time_window"] = [9, 1]
    data["patients"][1]["required_caregivers"][0]["service"] = "s9"
    with pytest.raises(InputError) as refusal:
        read(saved(data))
    assert [problem.place for problem in refusal.value.problems] == [
        "nme",
        "patients[0].time_window (patient 'p1')",
        "patients[1].required_caregivers[0].service (patient 'p2')",
    ]


def test_extended(saved):
    data = copy.deepcopy(CLASSIC)
    data["departing_points"] = [*data.pop("central_offices"), {"id": "home"}]
    for patient in data["patients"]:
        patient["distance_matrix_index"] = 2
    for caregiver in data["caregivers"]:
        caregiver |= {"starting_point_id": "home", "distance_matrix_index": 1}
        caregiver["working_shift"] = [60, 540]
    instance = read(saved(data))
    assert instance.metadata.cost_components == DEFAULT_WEIGHTS
    assert instance.terminal_points[1].distance_matrix_index == 1
    assert instance.caregivers[0].arrival_point == "home"
    data["caregivers"][0]["distance_matrix_index"] = 0
    with pytest.raises(InputError, match="it must be 1"):
        read(saved(data))


def test_merate():
    week = read(STORED / "merate.txt")
    single, mixed = week.patients
    assert (week.days, week.caregivers[1].working_shift.end) == (5, 360)
    assert [(v.id, v.frequency) for v in single.visits] == [("1", 1)]
    assert [p["1"][0].day for p in single.care_patterns] == [0, 3]
    [pattern] = mixed.care_patterns
    assert {k: [slot.day for slot in v] for k, v in pattern.items()} == {"1": [0, 2], "2": [4]}
    assert (mixed.distance_matrix_index, mixed.max_caregivers, mixed.max_visits_per_day) == (
        1,
        2,
        1,
    )
    assert week.metadata.cost_components == {
        "max_utilisation": 1e8,
        "travel_time": 1,
        "total_extra_time": "HARD",
    }


@pytest.mark.parametrize(
    "text",
    [
        MERATE.replace(" ", "\t").replace("\n", "\t\r\n\r\n"),
        MERATE.replace(" ", ";"),
        MERATE.replace(" ", ","),
        MERATE.replace(" ", ",0;"),
        "Week 3, district north\n\n" + MERATE,
    ],
    ids=["tabs", "semicolons", "commas", "decimal commas", "title"],
)
def test_merate_as_people_save_it(saved, text):
    assert read(saved(text.encode("utf-16"), "merate.txt")) == read(STORED / "merate.txt")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("3 2 2 3", "3 2 2", "line 1: the header"),
        ("3 2 2 3", "3 2 2 4", "line 10: the file ends here"),
        ("3 2 2 3", "3 2 2 2", "line 10: there are more rows"),
        ("3 2 2 3", "4 2 2 3", "line 4: by the header this is a patient"),
        ("11 1 1 0 0", "11 1 x 0 0", "line 2: 'x' is not a whole number"),
        ("11 1 1 0 0", "11 1 4 0 0", "line 2: no pattern has 4 visits of skill 1"),
        ("11 1 1 0 0", "11 1 1 0 2", "line 2: .*too small"),
        ("12 2 2 1 1", "11 2 2 1 1", "line 3: .*repeated"),
        ("42 2 6", "42 3 6", "line 5: .*unknown service '3'"),
        ("0 0 0 1 0", "0 0 0 3 0", "line 9: each day"),
    ],
)
def test_bad_merate(saved, old, new, message):
    with pytest.raises(InputError, match=message):
        read(saved(MERATE.replace(old, new), "week.txt"))


@pytest.mark.parametrize("kind", ["day", "teams", "care-plans", "fixed-jobs", "recurring"])
def test_writing_loses_nothing_and_keeps_to_the_schema(tmp_path, kind):
    instance, path = generate(kind, 8, 1), tmp_path / "out.json"
    write(instance, path)
    assert read(path) == instance
    jsonschema.validate(json.loads(path.read_text()), json_schema("instance"))


def test_the_schema_takes_short_forms_and_no_misspelling(day):
    validator = jsonschema.Draft202012Validator(json_schema("instance"))
    assert validator.is_valid(day)
    assert not validator.is_valid(day | {"day": 1})
    assert not validator.is_valid(day | {"metadata": {"cost_components": {"travel": 1}}})
    jsonschema.validate(json.loads((STORED / "plan.json").read_text()), json_schema("plan"))


def test_a_matrix_goes_straight_to_an_array(day, saved):
    matrix = np.random.default_rng(0).uniform(0, 99, (400, 400)).round(3)
    path = saved(day | {"distances": matrix.tolist()})
    tracemalloc.start()
    instance = read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.array_equal(instance.distances, matrix)
    # Python floats in lists would take four times the array's size by themselves.
    assert peak < 3.5 * matrix.nbytes


def test_every_public_instance_opens_and_is_written_without_loss(benchmarks, tmp_path):
    folders = [f for f in benchmarks.iterdir() if f.is_dir() and f.name != "plans"]
    assert folders
    for folder in folders:
        instances = [read(path) for path in sorted(folder.iterdir())]
        write(instances[0], tmp_path / "again.json")
        assert read(tmp_path / "again.json") == instances[0]


def test_files_of_version_1_still_open():
    week = read(STORED / "week.json")
    verdict = check(week, read_plan(STORED / "plan.json", week))
    # Travel is 10 + 11 on day 0, and 10 + 11 and 20 + 21 on day 1; three shifts cost 5 each.
    assert (verdict.objective, verdict.violations) == (83 + 15, ())
    assert read_settings(STORED / "settings.toml").genetic.population == 4


SAMPLES = {path.name: path.read_bytes() for path in sorted(STORED.iterdir())}
ODD_VALUES = st.sampled_from(
    [None, True, -1, 0, 1, 2, 55, 0.0001, 1e308, 10**400, float("nan"), "", " ", "x", "\ud800",
     "c1", "morning", "lunch_break", [], [[]], [None], [0], [1, 0], [0, 1, 2], {}, {"": []}]
)  # fmt: skip


def open_or_refuse(path):
    """Whatever is accepted must also be usable."""
    try:
        if path.name == "settings.toml":
            read_settings(path)
        elif path.name == "plan.json":
            week = read(STORED / "week.json")
            assert json.loads(plan_text(week, read_plan(path, week)))["format_version"] == 1
        else:
            instance = read(path)
            plan_text(instance, plan_from(json.loads(SAMPLES["plan.json"]), instance))
            write(instance, path.with_name("again.json"))
            assert read(path.with_name("again.json")).patients == instance.patients
    except InputError as error:
        assert error.problems
        assert str(error).startswith(str(path))


@settings(max_examples=200)
@given(st.sampled_from(sorted(SAMPLES)), st.randoms(use_true_random=True), st.binary(max_size=4))
def test_damaged_bytes_end_in_a_message(tmp_path, name, random, noise):
    data = SAMPLES[name]
    at = random.randrange(len(data))
    (tmp_path / name).write_bytes(data[:at] + noise + data[at + random.choice([0, 1, 9, 9999]) :])
    open_or_refuse(tmp_path / name)


def holders(value):
    if isinstance(value, list | dict):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from holders(value[key])


@settings(max_examples=400)
@given(
    st.sampled_from(["classic.json", "plan.json", "week.json"]),
    st.randoms(use_true_random=True),
    st.lists(ODD_VALUES, min_size=1, max_size=3),
)
def test_wrong_values_end_in_a_message(tmp_path, name, random, values):
    data = json.loads(SAMPLES[name])
    for value in values:
        holder, key = random.choice(list(holders(data)))
        holder[key] = copy.deepcopy(value)
    (tmp_path / name).write_text(json.dumps(data))
    open_or_refuse(tmp_path / name)


def test_swapped_coordinates_in_json_get_a_warning(day, saved, caplog):
    day["terminal_points"][0]["location"] = [11, 46]
    day["patients"][0]["location"] = [11.01, 46.01]
    day["patients"][1]["location"] = [46.02, 11.02]
    read(saved(day | {"distances": None, "travel_estimate": {}}))
    assert "(patient '007'): latitude and longitude are probably swapped" in caplog.text


@pytest.mark.parametrize(("degrees", "is_far"), [(7, False), (9, True)])
def test_a_location_is_far_only_beside_the_spread_of_the_rest(day, saved, caplog, degrees, is_far):
    del day["distances"]
    day["travel_estimate"] = {"speed_kmh": 60}
    places = [*day["terminal_points"], *day["patients"]]
    for place, east in zip(places, (-1, 0, degrees), strict=True):
        del place["distance_matrix_index"]
        place["location"] = [east, 0]
    read(saved(day))
    assert ("km from the middle" in caplog.text) == is_far
