import io
import random
import zipfile

import pytest
from random_instances import random_instance, random_plan
from sheet_cases import example, refusal

from hhc_gpu import formats
from hhc_gpu.errors import InputError

PIECES = [b'"', b",", b"\n", b"-", b"9" * 12, b"1e999", b"none", b"\xff", b"\0", b"+", b"<", b""]


def damaged(data, rng):
    at = rng.randrange(len(data))
    if rng.random() < 0.15:
        return data[:at]
    return data[:at] + rng.choice(PIECES) + data[at + rng.choice((0, 1, 3, 30)) :]


def is_refused(read, *arguments):
    """Any other error than an InputError fails the test."""
    try:
        read(*arguments)
    except InputError as error:
        assert error.file and error.problems
        return True
    return False


def repacked(data, change):
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(buffer, "w", 8) as new:
        for name in old.namelist():
            new.writestr(name, change(name, old.read(name)))
    return buffer.getvalue()


@pytest.fixture(scope="module")
def workbook(tmp_path_factory):
    path = tmp_path_factory.mktemp("sheets") / "w.xlsx"
    formats.write(example(), path)
    return path.read_bytes()


def test_damaged_csv_files_end_in_a_message(tmp_path):
    rng, refused = random.Random(0), 0
    for seed in range(8):
        instance = random_instance(seed)
        formats.write(instance, tmp_path / "lists")
        formats.write_plan(instance, random_plan(instance, seed), tmp_path / "r.csv")
        for path in [*sorted((tmp_path / "lists").iterdir()) * 2, *[tmp_path / "r.csv"] * 8]:
            whole = path.read_bytes()
            path.write_bytes(damaged(whole, rng))
            if path.name == "r.csv":
                refused += is_refused(formats.read_plan, path, instance)
            else:
                refused += is_refused(formats.read, path.parent)
            path.write_bytes(whole)
    assert refused > 60


def test_damaged_workbooks_end_in_a_message(tmp_path, workbook):
    rng, path, refused = random.Random(0), tmp_path / "w.xlsx", 0
    for number in range(40):
        inside = repacked(workbook, lambda _, x: damaged(x, rng) if rng.random() < 0.08 else x)
        path.write_bytes(inside if number % 2 else damaged(workbook, rng))
        refused += is_refused(formats.read, path)
    assert refused > 20


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"</sheetData>", b" " * 20_000_000 + b"</sheetData>", "would unpack to"),
        (b"<worksheet", b'<!DOCTYPE a [<!ENTITY b "c">]><worksheet', "XML entities"),
        (b"</sheetData>", b'<row r="999999999999"/></sheetData>', "1,048,576 rows"),
    ],
    ids=["unpacks to too much", "entities", "endless rows"],
)
def test_workbooks_past_the_limits(tmp_path, workbook, old, new, message):
    def change(name, xml):
        return xml.replace(old, new) if name.endswith("sheet1.xml") else xml

    (tmp_path / "w.xlsx").write_bytes(repacked(workbook, change))
    assert message in refusal(tmp_path / "w.xlsx")[0]


def test_text_too_long_for_a_cell_is_refused_not_cut(tmp_path):
    instance = example()
    metadata = instance.metadata.model_copy(update={"name": "x" * 40_000})
    with pytest.raises(InputError, match=r"sheet Settings, row 2: .* 32,767 characters"):
        formats.write(instance.model_copy(update={"metadata": metadata}), tmp_path / "w.xlsx")
    assert not list(tmp_path.iterdir())
