"""From sheets with addresses to travel tables, with the real engine."""

import json
import os
import random
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from benchmarks.common.maps import at, instance_on, mapped_houses
from town import (
    MAP,
    PATIENTS,
    hhc,
    lengths_drawn,
    needs_engine,
    without_extra,
    write_plan,
    write_sheets,
    write_town,
)

import hhc_gpu
from hhc_gpu.formats.roads import engine
from hhc_gpu.formats.roads.geometry import metres
from hhc_gpu.model.travel import Travel
from hhc_gpu.report import street_map

pytestmark = needs_engine
CACHE = f"{MAP}.cache"


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = write_sheets(tmp_path_factory.mktemp("built") / "week")
    write_town(folder / MAP)
    assert hhc("roads", folder).exit_code == 0
    return folder


@pytest.fixture
def week(built, tmp_path):
    return shutil.copytree(built, tmp_path / "my week")


def trip(instance, origin, end, transport="car"):
    travel = Travel(instance, transport)
    places = travel.of_patient[origin], travel.of_patient[end]
    return travel.minutes(*places), travel.kilometres(*places)


def refusal(path):
    with pytest.raises(hhc_gpu.InputError) as error:
        hhc_gpu.read(path)
    return str(error.value)


def test_cars_keep_to_one_way_streets_and_the_bridge_and_walkers_take_the_footpath(week):
    instance = hhc_gpu.read(week)
    assert instance.terminal_points[0].location == pytest.approx(at(150, 20))
    assert instance.patients[0].location == at(50, 420)
    assert trip(instance, "low", "high") == (1, pytest.approx(0.1, abs=0.01))
    assert trip(instance, "high", "low")[1] == pytest.approx(0.7, abs=0.01)
    assert trip(instance, "high", "low", "foot") == (2, pytest.approx(0.1, abs=0.01))
    assert trip(instance, "west", "east")[1] == pytest.approx(2.3, abs=0.02)
    assert trip(instance, "west", "east", "foot") == (4, pytest.approx(0.3, abs=0.01))
    assert instance.cycling_distances is None
    assert f"by road, from {MAP}" in hhc("validate", week).stdout


def test_the_factor_scales_driving_alone(week):
    before = hhc_gpu.read(week)
    after = hhc_gpu.read(write_sheets(week, Driving_time_factor=3))
    usual = trip(before, "west", "east")[0]
    assert 3 * usual - 3 < trip(after, "west", "east")[0] <= 3 * usual and usual >= 4
    assert np.array_equal(after.walking_distances, before.walking_distances)
    assert np.array_equal(after.kilometres, before.kilometres)


def test_a_doubtful_address_waits_for_a_choice_which_is_remembered(week):
    write_sheets(week, PATIENTS | {"new": ("1 High St", "")})
    assert re.search(r"patients.csv, row 6.*several houses.*hhc roads", refusal(week))
    listed = hhc("roads", week)
    lon, lat = at(950, 20)
    assert listed.exit_code == 1
    assert f"new=2  High Street 1, 01299 Easton  ({lat:.6f}, {lon:.6f})" in listed.stdout
    for wrong in ("new=3", "low=1", "nwe=1", "new"):
        assert hhc("roads", week, "--accept", wrong).exit_code == 2
    assert hhc("roads", week, "--accept", "new=1").exit_code == 0
    assert hhc("roads", week, "--accept", "new=2").exit_code == 0
    shutil.rmtree(week / CACHE)
    write_town(week / MAP, second_bridge=True)
    assert hhc("roads", week).exit_code == 0
    assert hhc_gpu.read(week).patients[-1].location == (lon, lat)
    write_sheets(week, PATIENTS | {"new": ("1 Hihg St", "")})
    assert "no such street" in refusal(week)


def test_coordinates_win_and_a_postcode_is_marked_as_approximate(week):
    write_sheets(week, {"given": ("Nowhere 1", "", "", *at(10, 190)[::-1]), "vague": "01299"})
    for command in ("roads", "validate"):
        done = hhc(command, week)
        assert done.exit_code == 0 and re.search("Approximate.*: vague", done.output)
    assert hhc_gpu.read(week).patients[0].location == at(10, 190)


@pytest.mark.parametrize(
    ("where", "cause"),
    [
        (("1 Island Road", ""), "cannot be reached by car"),
        ((900, 1400), "m from the nearest road|cannot be reached"),
        ((50_000, 0), "outside the map"),
        (("", "", "", *at(10, 190)), "swapped"),
        (("", ""), "neither an address nor coordinates"),
    ],
)
def test_what_is_wrong_with_a_place_is_named(week, where, cause):
    write_sheets(week, PATIENTS | {"odd": where})
    done = hhc("roads", week)
    assert done.exit_code == 1 and re.search(f"odd.*({cause})", done.stdout)
    assert re.search(cause, refusal(week))


def test_a_place_far_from_a_road_can_be_accepted(week):
    write_sheets(week, PATIENTS | {"farm": (1000, 1300)})
    assert "300 m from the nearest road" in hhc("roads", week).stdout
    assert hhc("roads", week, "--accept", "farm=1").exit_code == 0
    assert trip(hhc_gpu.read(week), "east", "farm")[1] == pytest.approx(0.35, abs=0.01)


def test_a_house_by_a_road_that_leads_nowhere_uses_the_next_one(week):
    instance = hhc_gpu.read(write_sheets(week, PATIENTS | {"yard": (130, 645)}))
    assert trip(instance, "high", "yard")[1] == pytest.approx(0.32, abs=0.03)


def test_reading_computes_only_what_is_missing_and_gets_what_a_fresh_start_gets(week, monkeypatch):
    asked, table = [], engine.Router.table
    monkeypatch.setattr(
        engine.Router, "table", lambda r, a, b: asked.append((len(a), len(b))) or table(r, a, b)
    )
    monkeypatch.setattr(engine, "build", None)
    write_sheets(week, PATIENTS | {"low": ("10 High St", ""), "new": (10, 190)}, ["car"])
    sheets = {file: file.read_bytes() for file in week.glob("*.csv")}
    updated = hhc_gpu.read(week)
    assert asked == [(2, 6), (4, 2)]
    assert hhc_gpu.read(week) == updated and len(asked) == 2
    (week / "travel.roads").unlink()
    assert hhc("roads", week).exit_code == 0 and hhc_gpu.read(week) == updated
    assert sheets == {file: file.read_bytes() for file in week.glob("*.csv")}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda week: (week / "travel.roads").unlink(), "travel.roads is not beside it"),
        (lambda week: write_town(week / MAP, second_bridge=True), "made from another map"),
        (lambda week: write_sheets(week, transports=["bicycle"]), "transport bicycle"),
        (lambda week: os.truncate(week / "travel.roads", 900), "damaged"),
        (
            lambda week: shutil.rmtree(write_sheets(week, {"new": (10, 190)}) / CACHE),
            "address of new",
        ),
        (
            lambda week: [
                os.truncate(file, 10)
                for file in write_sheets(week, {"new": (10, 190)}).rglob("*.osrm.geometry")
            ],
            "address of new",
        ),
    ],
)
def test_stale_times_are_refused_until_the_command_is_run(week, change, cause):
    change(week)
    assert cause in refusal(week) and f"run `hhc roads '{week}'`" in refusal(week)
    assert hhc("roads", week).exit_code == 0
    assert hhc_gpu.read(week).distances.any()


def test_a_saved_result_needs_neither_the_extra_nor_the_map(week, tmp_path):
    shutil.rmtree(week / CACHE)
    (week / MAP).unlink()
    plan = write_plan(tmp_path / "plan.json", car=["low", "high"], foot=["west", "east"])
    assert without_extra("report", week, plan, "-o", tmp_path / "page.html").returncode == 0
    assert "OpenStreetMap contributors" in (tmp_path / "page.html").read_text("utf-8")
    stale = without_extra("check", write_sheets(week, PATIENTS | {"low": (10, 190)}), plan)
    assert stale.returncode == 2 and "hhc roads" in stale.stderr and ".[roads]" in stale.stderr


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda data: data[: len(data) * 2 // 3], "cut short"),
        (lambda data: data[:200] + bytes(50) + data[250:], "damaged"),
        (lambda data: b"<?xml version='1.0'?><osm/>", "not an OpenStreetMap extract"),
        (lambda data: b"", "not an OpenStreetMap extract"),
    ],
)
def test_a_bad_extract_is_named_and_the_saved_result_stays(week, damage, cause):
    saved = (week / "travel.roads").read_bytes()
    (week / MAP).write_bytes(damage((week / MAP).read_bytes()))
    done = hhc("roads", week)
    assert done.exit_code == 2 and MAP in done.stderr and cause in done.stderr
    assert (week / "travel.roads").read_bytes() == saved


@pytest.mark.parametrize("name", ["addresses.sqlite", "streets.npz", "roads.osrm.geometry"])
def test_a_cache_that_is_spoilt_inside_is_named(week, name):
    for file in week.rglob(name):
        file.write_bytes(b"x" * file.stat().st_size)
    assert f"{CACHE}: it cannot be read" in refusal(write_sheets(week, {"new": ("10 High St", "")}))


def test_the_report_draws_the_way_that_was_timed(week, monkeypatch):
    monkeypatch.setattr(street_map, "Network", None)
    driven, walked = lengths_drawn(week, car=["west", "east"], foot=["west", "east"])
    assert driven - walked == pytest.approx(2300 - 300, abs=30)


def test_an_interrupted_build_leaves_nothing_that_is_trusted(week, monkeypatch):
    def interrupted(program, *arguments, run=engine._run):
        if program.name == "osrm-customize":
            raise KeyboardInterrupt
        run(program, *arguments)

    write_sheets(week, transports=["bicycle"])
    with monkeypatch.context() as patched:
        patched.setattr(engine, "_run", interrupted)
        patched.setattr(shutil, "rmtree", lambda *_, **__: None)  # As after a kill.
        assert hhc("roads", week).exit_code == 130
    assert list((week / CACHE).glob("draft*")) and "not built yet" in refusal(week)
    assert hhc("roads", week).exit_code == 0 and not list((week / CACHE).glob("draft*"))
    assert trip(hhc_gpu.read(week), "low", "high", "bicycle")[0] == 1


def test_only_the_area_in_use_is_built_and_it_grows_when_it_must(week):
    write_town(week / MAP, far_village=True)
    assert hhc("roads", write_sheets(week, transports=["car"])).exit_code == 0
    (streets,) = (week / CACHE).rglob("streets.npz")
    assert at(10_000, 0)[0] < np.load(streets)["points"][:, 0].max() / 1e7 < at(13_000, 0)[0]
    near = hhc_gpu.read(write_sheets(week, PATIENTS | {"new": (4000, 9)}, ["car"]))
    assert trip(near, "east", "new")[1] == pytest.approx(4.35, abs=0.05)
    assert "hhc roads" in refusal(write_sheets(week, PATIENTS | {"new": (39_000, 9)}, ["car"]))
    assert hhc("roads", week).exit_code == 0
    assert trip(hhc_gpu.read(week), "east", "new")[1] == pytest.approx(39.4, abs=0.2)


@pytest.mark.parametrize("name", ["copy.xlsx", "copy", "copy.json"])
def test_a_converted_instance_has_the_same_travel(week, name):
    assert "reads back the same" in hhc("convert", week, week.parent / name).stdout
    assert hhc_gpu.read(week.parent / name) == hhc_gpu.read(week)


def test_converted_sheets_follow_a_change_of_address(week, tmp_path):
    hhc_gpu.write(hhc_gpu.read(week), tmp_path / "copy")
    patients = tmp_path / "copy" / "patients.csv"
    patients.write_bytes(patients.read_bytes().replace(b"St.-Anna-Pl. 5", b"10 High St"))
    assert "address of west" in refusal(tmp_path / "copy")


def test_a_patient_with_no_visits_left_keeps_their_home_for_replanning(week):
    visits = week / "visits.csv"
    visits.write_text(visits.read_text().replace("east,care,30\n", ""))
    assert hhc("roads", week).exit_code == 0
    instance = hhc_gpu.read(week)
    (former,) = instance.patients_without_visits
    row = instance.patients[-1].distance_matrix_index
    assert instance.kilometres[row, former.distance_matrix_index] == pytest.approx(2.3, abs=0.02)


def test_the_command_loads_no_pytorch_and_opens_no_socket(week):
    shutil.rmtree(week / CACHE)
    code = (
        "import sys; sys.modules['torch'] = None; from hhc_gpu.cli import main\n"
        "def refuse(event, _): assert not event.startswith('socket.__new__'), event\n"
        "sys.addaudithook(refuse); main()"
    )
    done = subprocess.run(
        [sys.executable, "-c", code, "roads", week], capture_output=True, text=True
    )
    assert done.returncode == 0 and "Building the road graph: foot" in done.stderr


@pytest.mark.skipif(not os.environ.get("HHC_MAPS"), reason="set HHC_MAPS to a folder of extracts")
def test_real_extracts_give_roads_no_shorter_than_straight_lines(tmp_path):
    for extract in sorted(Path(os.environ["HHC_MAPS"]).glob("*.osm.pbf")):
        shutil.copy(extract, tmp_path)
        houses = random.Random(1).sample([h for h in mapped_houses(extract) if h["town"]], 100)
        day = instance_on(extract.name, [{"location": h["at"]} for h in houses], ["car", "foot"])
        (path := tmp_path / f"{extract.name}.json").write_text(json.dumps(day))
        choices = re.findall(r"^  (\w+=\d)  keep it", hhc("roads", path).stdout, re.MULTILINE)
        assert len(choices) < 4
        assert hhc("roads", path, *(f"--accept={choice}" for choice in choices)).exit_code == 0
        instance = hhc_gpu.read(path)
        rows = {p.distance_matrix_index: p.location for p in instance.patients}
        straight = np.array(
            [[metres(rows[a], rows[b]) for b in sorted(rows)] for a in sorted(rows)]
        )
        far = straight > 1000
        for table in (instance.kilometres, instance.walking_kilometres):
            detours = table[far] * 1000 / straight[far]
            assert detours.min() > 0.8 and 1.1 < np.median(detours) < 1.8
