import csv
import shutil
import subprocess
import unicodedata

import openpyxl
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from random_instances import random_instance, random_plan
from sheet_cases import example

from hhc_gpu import formats
from hhc_gpu.formats.differences import differences
from hhc_gpu.formats.sheets import write_instance
from hhc_gpu.model import Instance, Plan

AWKWARD = [
    *("=1+1", "+1", "-x", "@a", "'=b", '="7"', "#N/A", "007", "7", "1e3", "TRUE", "03/04"),
    *("a, b", "a + b", 'say "x"', '"x"', "none", "all", "not x", "x or y", "Mon", "a\nb", "a\x01"),
    *("_x000D_", "a (b)", "Location 1", "Zoë", "Zoe\u0308", "李", "A", "a", "sep=;", "Patient"),
]
# Every reader trims ids and composes their accents.
IDS = (st.sampled_from(AWKWARD) | st.text(min_size=1, max_size=5)).filter(
    lambda text: text == unicodedata.normalize("NFC", text.strip())
)


def copy_of(instance, path):
    formats.write(instance, path)
    return formats.read(path)


def named(ids, name):
    """Two of everything, with the same two ids."""
    a, b = ids
    slots = [{"day": 0, "period": a}, {"day": 1, "period": b}]
    visits = [
        {"id": a, "required_services": [{"service": a}, {"service": b}], "patterns": [slots]},
        {"id": b, "required_services": [{"service": b}], "pins": [{"caregiver": b}]},
    ]
    patient = {"name": name, "visits": visits, "preferred_caregivers": ids}
    patient |= {"soft_preferences": {a: False}, "care_patterns": [{b: slots[:1]}]}
    return Instance.model_validate(
        {
            "days": 2,
            "metadata": {"name": name, "area": [name]},
            "periods": [{"id": id_, "start": 0, "end": 600} for id_ in ids],
            "terminal_points": [{"id": a, "distance_matrix_index": 0}],
            "services": [{"id": id_, "default_duration": 10} for id_ in ids],
            "caregivers": [
                {"id": a, "name": name, "abilities": ids, "departing_point": a, "traits": [a]},
                {"id": b, "abilities": [], "departing_point": a},
            ],
            "patients": [
                patient | {"id": id_, "distance_matrix_index": n} for n, id_ in enumerate(ids, 1)
            ],
            "distances": [[0, 1, 2], [3, 0, 4.125], [5, 6, 0]],
        }
    )


@pytest.mark.parametrize(("name", "seeds"), [("lists", range(60)), ("w.xlsx", range(60, 75))])
def test_random_instances_are_unchanged(tmp_path, name, seeds):
    for seed in seeds:
        instance = random_instance(seed)
        assert copy_of(instance, tmp_path / name) == instance, seed


@pytest.mark.parametrize(("name", "examples"), [("lists", 60), ("w.xlsx", 12)])
def test_any_text_is_unchanged(tmp_path, name, examples):
    @settings(max_examples=examples, phases=[Phase.generate])
    @given(st.lists(IDS, min_size=2, max_size=2, unique=True), st.text(max_size=8) | IDS)
    def check(ids, text):
        instance = named(ids, text)
        assert not differences(instance, copy_of(instance, tmp_path / name))
        plan, roster = random_plan(instance, 0), tmp_path / ("r.xlsx" if "." in name else "r.csv")
        formats.write_plan(instance, plan, roster)
        assert not differences(plan, formats.read_plan(roster, instance))

    check()


@pytest.mark.parametrize(("name", "seeds"), [("r.csv", range(60)), ("r.xlsx", range(60, 75))])
def test_random_plans_are_unchanged(tmp_path, name, seeds):
    for seed in seeds:
        instance = random_instance(seed)
        plan = random_plan(instance, seed)
        formats.write_plan(instance, plan, tmp_path / name)
        assert not differences(plan, formats.read_plan(tmp_path / name, instance)), seed


def test_the_smallest_public_instance_of_each_set_is_unchanged(tmp_path, benchmarks):
    for name in ("mankowska", "kummer", "italian", "bazirha", "roar-net", "extended", "merate"):
        files = [path for path in (benchmarks / name).iterdir() if path.is_file()]
        instance = formats.read(min(files, key=lambda path: path.stat().st_size))
        assert not differences(instance, copy_of(instance, tmp_path / "lists")), name


def test_no_cell_is_a_formula(tmp_path):
    instance = named(["=1+1", "@a"], "-2+3")
    for name in ("w.xlsx", "lists"):
        formats.write(instance, tmp_path / name)
    for name in ("r.xlsx", "lists/r.csv"):
        formats.write_plan(instance, random_plan(instance, 0), tmp_path / name)
    for name in ("w.xlsx", "r.xlsx"):
        book = openpyxl.load_workbook(tmp_path / name)
        cells = [cell for sheet in book for row in sheet for cell in row]
        assert {cell.data_type for cell in cells if str(cell.value).startswith("=")} == {"s"}
    texts = [path.read_text("utf-8-sig").splitlines() for path in (tmp_path / "lists").iterdir()]
    cells = [cell for text in texts for row in csv.reader(text) for cell in row]
    assert "'=1+1" in cells
    assert not [cell for cell in cells if cell.startswith(("=", "+", "-", "@"))]


def test_a_folder_keeps_other_files_and_no_stale_tables(tmp_path):
    formats.write(named(["a", "b"], "x"), tmp_path)
    (tmp_path / "notes.csv").write_text("mine")
    assert copy_of(example(), tmp_path) == example()
    assert (tmp_path / "notes.csv").read_text() == "mine"


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
def test_libreoffice_saves_the_same_instances_and_plans(tmp_path):
    instances = [example(), named(["007", "=1+1"], " _x000D_\n"), *map(random_instance, (1, 2))]
    plans: list[Plan] = [random_plan(instance, 0) for instance in instances]
    for n, (instance, plan) in enumerate(zip(instances, plans, strict=True)):
        write_instance(instance, tmp_path / f"week{n}.xlsx", every_column=n == 0)
        formats.write_plan(instance, plan, tmp_path / f"roster{n}.xlsx")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", "saved"]
    subprocess.run([*command, *tmp_path.glob("*.xlsx")], cwd=tmp_path, check=True, timeout=600)
    for n, (instance, plan) in enumerate(zip(instances, plans, strict=True)):
        assert formats.read(tmp_path / "saved" / f"week{n}.xlsx") == instance
        assert not differences(
            plan, formats.read_plan(tmp_path / "saved" / f"roster{n}.xlsx", instance)
        )
