"""A small town on both banks of a river, and an agency's sheets for it. Places are in metres.

y 1400   --Island Road--
y 1000   +---+---+ . . . +---+---+     a footpath, the only other crossing
         |   |   |  ~~~  |   |   |
y  400   +-->+-->+  ~~~  +---+---+     Mühlenstraße is one-way
         |   |   |  ~~~  |   |   |
y    0   +---+---+=======+---+---+     the bridge
       x 0      400     600     1000
           Westbury        Easton
"""

import csv
import json
import os
import re
import subprocess
import sys
from importlib.util import find_spec

import numpy as np
import pytest
from benchmarks.common.maps import MapWriter, at
from typer.testing import CliRunner

import hhc_gpu
from hhc_gpu.cli import app
from hhc_gpu.report import write_report

MAP = "our town.osm.pbf"
WEST, EAST = ("01234", "Westbury an der Aue"), ("01299", "Easton")
HOUSES = {
    ("High Street", "1", WEST): (50, 20),
    ("High Street", "1", EAST): (950, 20),
    ("High Street", "3", WEST): (150, 20),
    ("High Street", "12a", WEST): (250, 20),
    ("High Street", "8;10", EAST): (700, 20),
    ("Mühlenstraße", "2", WEST): (50, 420),
    ("Mühlenstraße", "4", WEST): (150, 420),
    ("Sankt-Anna-Platz", "5", WEST): (350, 980),
    ("Rue de l'Église", "7", EAST): (650, 980),
    ("Straße des 17. Juni", "9", EAST): (900, 620),
    ("Island Road", "1", WEST): (200, 1420),
    # Only the boundary of Easton says where these two are.
    ("Ferry Lane", "6", ("", "")): (900, 820),
    ("Back Lane", "6", ("", "")): (100, 820),
}
PATIENTS = {
    "low": ("Mühlenstr. 2", "Westbury"),
    "high": ("4 muehlenstrasse", "Westbury"),
    "west": ("St.-Anna-Pl. 5", ""),
    "east": ("7, rue de l'eglise", "Easton"),
}
HAS_ENGINE = all(map(find_spec, ("osrm", "osmium", "rapidfuzz")))
assert HAS_ENGINE or not os.environ.get("HHC_REQUIRE_ROADS"), "the extra `roads` is missing"
needs_engine = pytest.mark.skipif(not HAS_ENGINE, reason="needs the extra `roads`")


def write_town(path, second_bridge=False, far_village=False):
    town = MapWriter()
    for left, names in (
        (
            0,
            ["High Street", "Low Lane", "Mühlenstraße", "Oak Row", "Back Lane", "Sankt-Anna-Platz"],
        ),
        (600, ["High Street", "Ash Row", "Elm Row", "Straße des 17. Juni", "Ferry Lane", "Quay"]),
    ):
        across = range(left, left + 401, 200)
        for row, name in enumerate(names):
            oneway = {"oneway": "yes"} if name == "Mühlenstraße" else {}
            town.way([(x, 200 * row) for x in across], highway="residential", name=name, **oneway)
        for x in across:
            town.way([(x, y) for y in range(0, 1001, 200)], highway="residential")
    town.way([(500, -500), (500, 1200)], waterway="river")
    town.way([(400, 0), (600, 0)], highway="secondary", bridge="yes", name="<b>Bridge</b>")
    town.way([(400, 1000), (600, 1000)], highway="residential" if second_bridge else "footway")
    town.way([(0, 1400), (200, 1400), (400, 1400)], highway="residential", name="Island Road")
    town.way([(120, 660), (160, 660)], highway="service")  # A yard that joins no street.
    if far_village:
        town.way([(x, 0) for x in range(1000, 40_001, 1000)][:2], highway="primary")
        for x in range(2000, 40_000, 1000):
            town.way([(x, 0), (x + 1000, 0)], highway="primary")
    border = town.way([(500, -99), (1200, -99), (1200, 1200), (500, 1200), (500, -99)])
    town.relation(
        f"w{border}@outer",
        type="boundary",
        boundary="administrative",
        admin_level="8",
        name="Easton",
    )
    town.node((210, 510), place="village", name=WEST[1])
    for (street, number, (postcode, city)), (x, y) in HOUSES.items():
        tags = {"addr_street": street, "addr_housenumber": number}
        tags |= {"addr_postcode": postcode, "addr_city": city} if city else {}
        if number == "3":
            corners = [(x - 5, y - 5), (x + 5, y - 5), (x + 5, y + 5), (x - 5, y + 5)]
            town.way([*corners, corners[0]], building="yes", **tags)
        else:
            town.node((x, y), **tags)
    town.write(path)


def write_sheets(folder, patients=PATIENTS, transports=("car", "foot"), **settings):
    """A patient is an address and a town, a postcode, or a place in metres."""
    rows = [["Patient", "Address", "Town", "Postcode", "Latitude", "Longitude"]]
    for id_, where in patients.items():
        if isinstance(where, str):
            rows.append([id_, "", "", where])
        else:
            rows.append(
                [id_, *where] if isinstance(where[0], str) else [id_, "", "", "", *at(*where)[::-1]]
            )
    settings = {"Map": MAP, "Format version": 2} | {
        k.replace("_", " "): v for k, v in settings.items()
    }
    sheets = {
        "patients": rows,
        "visits": [["Patient", "Service", "Duration"], *([id_, "care", 30] for id_ in patients)],
        "caregivers": [
            ["Caregiver", "Skills", "Transport", "Address", "Postcode"],
            *([kind, "care", kind, "3 High St", "1234"] for kind in transports),
        ],
        "settings": [["Setting", "Value"], *settings.items()],
    }
    folder.mkdir(exist_ok=True)
    for name, lines in sheets.items():
        with open(folder / f"{name}.csv", "w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows(lines)
    return folder


def hhc(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def write_plan(path, **routes):
    """Each caregiver visits these patients, one an hour."""
    stops = lambda ids: [  # noqa: E731
        {"patient": id_, "service": "care", "arrival_time": 60 * n, "departure_time": 60 * n + 30}
        for n, id_ in enumerate(ids, 8)
    ]
    listed = [{"caregiver_id": who, "locations": stops(ids)} for who, ids in routes.items()]
    path.write_text(json.dumps({"routes": listed}))
    return path


def without_extra(*arguments):
    """`hhc` in a process where the extra cannot be imported, and neither can PyTorch."""
    hidden = "dict.fromkeys(['osrm', 'osmium', 'rapidfuzz', 'torch'])"
    code = f"import sys; sys.modules.update({hidden}); from hhc_gpu.cli import main; main()"
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def lengths_drawn(week, **routes):
    """Of each route on the page, in metres."""
    instance, page = hhc_gpu.read(week), week.parent / "page.html"
    write_report(
        instance, hhc_gpu.read_plan(write_plan(week.parent / "p.json", **routes), instance), page
    )
    text, lengths = page.read_text("utf-8"), []
    assert 'class="street rank' in text and "© OpenStreetMap contributors" in text
    for path in re.findall(r'class="route [^>]* d="([^"]*)"', text):
        points = [np.zeros(2)]
        for command, x, y in re.findall(r"([MLl])([-\d.]+) ([-\d.]+)", path):
            points.append(np.array([float(x), float(y)]) + (command == "l") * points[-1])
        lengths.append(np.hypot(*np.diff(points[1:], axis=0).T).sum() * 960 / 900)
    return lengths
