"""The tutorial runs, the reference is current, and the pages' links lead somewhere."""

import re
import shutil
from pathlib import Path

import pytest
import write_reference

import hhc_gpu

ROOT = Path(__file__).parents[2]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])


def test_the_tutorial_runs(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    page, names = (ROOT / "docs/python.md").read_text("utf-8"), {}
    for code in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(code, names)
    assert names["scores"].objective.shape == (64,)


def test_the_example_week_is_planned_as_the_tutorial_describes_it():
    result = hhc_gpu.solve(hhc_gpu.read(ROOT / "examples/week.json"), generations=1)
    assert result.valid

    def given(patient):
        stops = ((route, stop) for route in result.plan.routes for stop in route.stops)
        return sorted((r.day, s.start, r.caregiver_id) for r, s in stops if s.patient == patient)

    assert [day for day, _, _ in given("p2")] in ([0, 3], [1, 4])
    assert len(given("p3")) == 4 and len({(day, start) for day, start, _ in given("p3")}) == 2
    assert len(given("p4")) == 3 and len({caregiver for _, _, caregiver in given("p4")}) == 1


def test_the_reference_is_current():
    stored = write_reference.PAGE.read_text("utf-8")
    assert stored == write_reference.page(), "run python scripts/write_reference.py"


def test_the_reference_has_every_exported_name_and_no_internal_module():
    page = write_reference.page()
    assert [name for name in hhc_gpu.__all__ if not re.search(rf"[`.]{name}`", page)] == []
    assert set(re.findall(r"(hhc_gpu(?:\.\w+)*)\.\w+", page)) <= set(write_reference.MODULES)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text("utf-8"), re.MULTILINE)
            anchors = [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
            assert anchor in anchors, f"{target}#{anchor}"
