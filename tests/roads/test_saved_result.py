"""What needs no extra. version_1/travel.roads was saved for the sheets of `write_sheets`."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from benchmarks.common.maps import instance_on
from town import MAP, PATIENTS, hhc, lengths_drawn, without_extra, write_sheets

import hhc_gpu
from hhc_gpu.formats.json.instances import instance_from
from hhc_gpu.formats.versions import version_to_write
from hhc_gpu.model.validation import require_valid
from hhc_gpu.report import street_map


@pytest.fixture
def week(tmp_path):
    shutil.copytree(Path(__file__).with_name("version_1"), tmp_path / "week")
    return write_sheets(tmp_path / "week")


def test_the_report_draws_the_way_that_each_kind_of_transport_takes(week):
    # From home and back, with 20 m between each house and its street.
    driven, walked = lengths_drawn(week, car=["west", "east"], foot=["west", "east"])
    assert driven == pytest.approx(1200 + 2300 + 1500 + 120, abs=100)
    assert walked == pytest.approx(1200 + 300 + 1500 + 120, abs=100)
    (against,) = lengths_drawn(week, car=["high", "low"])
    (along,) = lengths_drawn(week, car=["low", "high"])
    assert against - along > 700


def test_paths_are_straightened_to_keep_the_page_small(week, monkeypatch):
    (full,) = lengths_drawn(week, car=["west", "east"])
    monkeypatch.setattr(street_map, "MOST_PATH_POINTS", 6)
    assert lengths_drawn(week, car=["west", "east"])[0] < 0.7 * full


def test_a_plan_is_searched_on_the_saved_times(week):
    pytest.importorskip("torch")
    instance = hhc_gpu.read(week)
    assert (instance.distances.max(), instance.walking_distances.max()) == (6, 19)
    assert hhc_gpu.solve(instance, generations=1, threads=1).valid


def test_a_sweep_sends_the_saved_result_along_and_never_a_stale_one(week):
    from hhc_gpu.sweeping.sources import content

    assert "week/travel.roads" in content(week)
    with pytest.raises(hhc_gpu.InputError, match="address of new"):
        content(write_sheets(week, PATIENTS | {"new": (10, 190)}))


def test_a_travel_sheet_wins_with_a_notice(week):
    write_sheets(week, {"low": PATIENTS["low"]}, ["car"])
    (week / "travel.csv").write_text("0,41\n42,0\n")
    assert hhc_gpu.read(week).distances.tolist() == [[0, 41], [42, 0]]
    assert "travel.csv, which wins over the map" in hhc("validate", week).stderr


def test_a_missing_extra_is_named_with_the_command_that_installs_it(week):
    done = without_extra("roads", week)
    assert done.returncode == 2 and 'pip install ".[roads]"' in done.stderr


def test_a_later_version_asks_for_an_upgrade(week):
    header = np.frombuffer(json.dumps({"format_version": 2}).encode(), np.uint8)
    with open(week / "travel.roads", "wb") as file:
        np.savez(file, header=header)
    assert "upgrade hhc-gpu" in hhc("validate", week).stderr


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"Map": "../elsewhere.osm.pbf"}, "(Map): give only the name of a file"),
        ({"Map": "other.osm.pbf"}, "made from another map"),
        ({"Driving_time_factor": 0}, "(Driving time factor): it must be at least 0.1"),
        ({"Coordinates": "kilometres"}, "a map needs latitudes and longitudes"),
    ],
)
def test_bad_settings_are_refused(week, settings, cause):
    done = hhc("validate", write_sheets(week, **settings))
    assert done.exit_code == 2 and cause in done.stderr


def test_an_instance_made_in_python_is_not_planned_without_its_roads():
    data = instance_on(MAP, [{"location": [10, 50]}], ["car"]) | {"travel_estimate": {}}
    with pytest.raises(hhc_gpu.InputError, match="hhc roads"):
        require_valid(instance_from(data))


def test_without_a_map_the_new_columns_change_nothing_in_first_version_sheets(week):
    (week / "settings.csv").unlink()
    (week / "places.csv").write_text("Place,Address,Latitude,Longitude\nOffice,Quay 1,50,10\n")
    (week / "caregivers.csv").write_text("Caregiver,Skills,Address\nC1,care,3 High St\n")
    (week / "patients.csv").write_text("Patient,Town,Latitude,Longitude\nP1,Easton,50.01,10\n")
    (week / "visits.csv").write_text("Patient,Service,Duration\nP1,care,30\n")
    instance = hhc_gpu.read(week)
    assert instance.caregivers[0].departing_point == "Office" and version_to_write(instance) == 1
    assert "Town is not read, as Settings names no Map" in hhc("validate", week).stderr
