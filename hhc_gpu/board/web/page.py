"""The page, its files, and the views that it asks for. None of this is part of the API."""

import json
from collections.abc import Callable
from functools import cache
from importlib.resources import files

from fastapi import APIRouter, HTTPException, Response
from fastapi.responses import JSONResponse

from hhc_gpu.board import views
from hhc_gpu.board.session import EXAMPLE
from hhc_gpu.board.state.week import Week
from hhc_gpu.board.web.answers import planned_call
from hhc_gpu.board.web.api import Opened, Shown
from hhc_gpu.report.render import joined_files

SCRIPTS = (
    "elements.js",
    "state.js",
    "day.js",
    "patients.js",
    "overview.js",
    "call.js",
    "proposals.js",
    "forms.js",
    "dragging.js",
    "start.js",
)

router = APIRouter()


def _own_files(*names: str) -> str:
    folder = files("hhc_gpu.board.web") / "static"
    return "\n".join((folder / name).read_text(encoding="utf-8") for name in names)


@cache
def _assets() -> dict[str, tuple[str, str]]:
    """The report's styles and scripts come first, and the board's build on them."""
    style = joined_files(("page.css", "timeline.css")) + _own_files("board.css")
    script = joined_files(("people.js", "highlight.js")) + _own_files(*SCRIPTS)
    return {
        "board.css": (style, "text/css"),
        "board.js": (script, "text/javascript"),
        "icon.svg": (_own_files("icon.svg"), "image/svg+xml"),
    }


@router.get("/")
def page(session: Opened) -> Response:
    text = _own_files("board.html" if session.is_open else "welcome.html")
    return Response(text.replace("{example}", EXAMPLE), media_type="text/html")


@router.get("/page/files/{name}")
def asset(name: str) -> Response:
    if name == "welcome.js":
        return Response(_own_files(name), media_type="text/javascript")
    if name not in _assets():
        raise HTTPException(404, "There is no such file.")
    text, kind = _assets()[name]
    return Response(text, media_type=kind)


@router.post("/page/example")
def example(session: Opened) -> None:
    session.open_example()


@router.get("/page/outline")
def outline(week: Shown) -> Response:
    return JSONResponse(views.outline(week))


@router.get("/page/attention")
def attention(week: Shown) -> Response:
    return _kept(week, "attention", lambda: views.attention(week))


@router.get("/page/days/{day}")
def day(session: Opened, week: Shown, day: int, proposal: str | None = None) -> Response:
    if not 0 <= day < week.instance.days:
        raise HTTPException(404, "The week has no such day.")
    changes = () if proposal is None else session.board.proposal(proposal).changes

    def draw() -> object:
        view = views.day(week, day, changes)
        calls = {key: planned_call(week, *given).model_dump() for key, given in view.calls.items()}
        return {"html": view.html, "people": view.people, "calls": calls}

    return _kept(week, f"day {day} of {proposal}", draw)


def _kept(week: Week, name: str, make: Callable[[], object]) -> Response:
    if name not in week.sent:
        week.sent[name] = json.dumps(make(), separators=(",", ":")).encode()
    return Response(week.sent[name], media_type="application/json")
