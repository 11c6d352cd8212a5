"""What is taken without asking, and what is only suggested."""

import os
from contextlib import closing
from pathlib import Path

import pytest
from benchmarks.common.maps import at
from benchmarks.roads import address_counts
from town import MAP, needs_engine, write_town

from hhc_gpu.formats.roads import address_index
from hhc_gpu.formats.roads.geometry import metres
from hhc_gpu.formats.roads.lookup import Address, look_up

pytestmark = needs_engine


@pytest.fixture(scope="module")
def find(tmp_path_factory):
    folder = tmp_path_factory.mktemp("town")
    write_town(folder / MAP)
    address_index.build(folder / MAP, folder)
    with closing(address_index.AddressIndex(folder)) as index:
        yield lambda street, postcode="", town="": look_up(index, Address(street, postcode, town))


@pytest.mark.parametrize(
    ("typed", "place"),
    [
        (["Mühlenstraße 2"], (50, 420)),
        (["MUEHLENSTR.2"], (50, 420)),
        (["2, muhlen strasse"], (50, 420)),
        (["Mu\u0308hlenstr. Nr. 4"], (150, 420)),
        (["St. Anna Pl. 5"], (350, 980)),
        (["7 RUE DE L\u2019EGLISE"], (650, 980)),
        (["Str. des 17. Juni 9"], (900, 620)),
        (["12 A High St."], (250, 20)),
        (["3 High Street"], (150, 20)),  # A building, not a node.
        (["10 High Street"], (700, 20)),  # One of the two numbers of a house.
        (["1 High St", "", "easton"], (950, 20)),
        (["1 High St", "1234"], (50, 20)),  # A spreadsheet drops the zero.
        (["1 High St", "D-01234", "Westbury a.d. Aue"], (50, 20)),
        (["1 High St", "", "Westbury (Aue)"], (50, 20)),
        (["Flat 2, 1 High Street, 01299 Easton"], (950, 20)),
        (["High Street 1 Westbury 01234"], (50, 20)),
        (["6 Ferry Ln", "", "Easton"], (900, 820)),  # By the boundary.
        (["6 Back Lane", "", "Westbury"], (100, 820)),  # By the nearest village.
    ],
)
def test_an_exact_match_is_taken(find, typed, place):
    match = find(*typed)
    assert match.kind == "exact" and metres(match.candidates[0].point, at(*place)) < 1


@pytest.mark.parametrize(
    ("typed", "doubt", "first"),
    [
        (["1 High Street"], "several houses", "High Street 1, 01234 Westbury an der Aue"),
        (["Mülenstraße 4"], "no such street", "Mühlenstraße 4, 01234 Westbury an der Aue"),
        (["1 Hihg Street", "", "Easton"], "no such street", "High Street 1, 01299 Easton"),
        (["Mühlenstraße 6"], "not this number", "Mühlenstraße 4, 01234 Westbury an der Aue"),
        (["Mühlenstraße 4b"], "cannot confirm", "Mühlenstraße 4, 01234 Westbury an der Aue"),
        (["12 High Street"], "not this number", "High Street 12a, 01234 Westbury an der Aue"),
        (["Oak Row"], "there is no number", "Oak Row (the street), near Westbury an der Aue"),
        (["Alte Mühlenstraße 2"], "cannot confirm", "Mühlenstraße 2, 01234 Westbury an der Aue"),
        (
            ["Mühlenstr. 2", "", "Easton"],
            "cannot confirm",
            "Mühlenstraße 2, 01234 Westbury an der Aue",
        ),
        (["Mühlenstr. 2", "99999"], "cannot confirm", "Mühlenstraße 2, 01234 Westbury an der Aue"),
        (
            ["1 High St", "01234", "Easton"],
            "cannot confirm",
            "High Street (the street), near Westbury an der Aue",
        ),
        (["6 Back Lane", "", "Easton"], "cannot confirm", "Back Lane 6, near Westbury an der Aue"),
        (["6 Back Lane", "01234"], "cannot confirm", "Back Lane 6, near Westbury an der Aue"),
        (["", "", "Westbury"], "no street", "the centre of Westbury an der Aue"),
        (["Zzz 1"], "no such street", None),
        (["Zzz 1", "01299"], "no such street", "the centre of the postcode"),
        (["", "99999"], "no postcode", None),
        (["?"], "no street", None),
        (["High Street 1 " * 20], "too long", None),
    ],
)
def test_anything_else_is_a_suggestion(find, typed, doubt, first):
    match = find(*typed)
    assert match.kind == "doubtful" and doubt in match.doubt
    assert next((candidate.label for candidate in match.candidates), None) == first


@pytest.mark.parametrize("typed", [["", "01299"], ["01299"], ["", "1299", "Easton"]])
def test_a_postcode_alone_is_its_centre(find, typed):
    match = find(*typed)
    assert match.kind == "postcode" and metres(match.candidates[0].point, at(900, 620)) < 1


@pytest.mark.skipif(not os.environ.get("HHC_MAPS"), reason="set HHC_MAPS to a folder of extracts")
def test_real_addresses_are_found_and_none_is_taken_wrongly(tmp_path):
    extracts = sorted(Path(os.environ["HHC_MAPS"]).glob("*.osm.pbf"))
    assert extracts
    for extract in extracts:
        counts = address_counts(extract, 200, tmp_path)
        assert counts["right"] >= 190 and counts["wrong"] == counts["absent, taken"] == 0
