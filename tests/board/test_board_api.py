"""The API and its guards, against the server that the tests start."""

import io
import json
import re
import signal
import socket
import zipfile
from pathlib import Path

import pytest
from board_cases import call, eventually, is_running, kill, visit
from typer.testing import CliRunner

from hhc_gpu.cli import app

OMAR, BATH = call("p2", "morning", "amy"), call("p3", "bath", "ben")
AMY_AWAY = {"role": "caregiver", "person": "amy", "absence": {"day": 1, "reason": "ill"}}
RELEASED = Path(__file__).parent / "version_1" / "openapi.json"


def test_the_address_is_on_loopback_and_sets_a_private_cookie(served):
    assert re.fullmatch(r"http://127\.0\.0\.1:\d+/\?token=[\w-]{43}", served.address)
    answer = served.send("GET", f"/?token={served.token}", token=False)
    cookie = answer.headers["set-cookie"]
    assert "HttpOnly" in cookie and "SameSite=Strict" in cookie
    assert "default-src 'none'" in answer.headers["content-security-policy"]
    assert "unsafe" not in answer.headers["content-security-policy"]
    sent = cookie.partition(";")[0]
    assert served.send("GET", "/api/v1/board", token=False, Cookie=sent).status == 200


@pytest.mark.parametrize(
    "path", ["/", "/openapi.json", "/api/v1/board", "/page/files/board.js", "/page/days/0", "/none"]
)
def test_every_path_needs_the_token(served, path):
    wrong = [{}, {"Authorization": "Bearer é"}, {"Cookie": f"hhc-{served.port}=x"}]
    assert {served.send("GET", path, token=False, **headers).status for headers in wrong} == {401}
    assert served.send("GET", f"{path}?token=x", token=False).status == 401


def test_foreign_hosts_and_origins_are_refused_even_with_the_token(served):
    port = served.port
    for host in ("board.example", f"board.example:{port}", f"127.0.0.1:{port + 1}"):
        assert served.send("GET", "/api/v1/board", Host=host).status == 403
    for origin in ("null", "http://board.example", f"http://127.0.0.1:{port + 1}"):
        assert served.send("POST", "/api/v1/changes", "{}", Origin=origin).status == 403
    assert served.send("GET", "/api/v1/board", Origin=f"http://127.0.0.1:{port}").status == 200


@pytest.mark.parametrize(
    ("body", "status"),
    [
        ("{", 400),
        (b"\xff\xfe\xfd", 400),
        ("[" * 60_000, 400),
        ('{"call": {"patient": "\\ud800"}}', 400),
        ('{"call": {"patient": "p1"}, "now": NaN}', 400),
        ('{"call": {"patient": "p1"}, "now": 1e999}', 400),
        ("[]", 422),
        ("", 422),
        ('{"call": {"patient": "p1", "day": 1000}}', 422),
        ('{"call": {"patient": "nobody"}}', 422),
        ('{"call": {"patient": "p1", "visit": "lunch", "day": 40}}', 422),
        (" " * 70_000, 413),
    ],
    ids=lambda value: str(value)[:30],
)
def test_malformed_and_oversized_bodies(served, body, status):
    answer = served.send("POST", "/api/v1/candidates", body)
    assert answer.status == status and json.loads(answer.content)["problems"]


def test_a_huge_body_is_refused_before_it_is_sent(served):
    assert served.send("POST", "/api/v1/moves", **{"Content-Length": f"{10**12}"}).status == 413
    assert served.send("POST", "/api/v1/moves", iter([b" " * 70_000])).status == 413


@pytest.mark.parametrize(
    "path",
    ["/docs", "/redoc", "/page/files/..%2Fapi.py", "/api/v1/exports/week.xlsx", "/page/days/3"],
)
def test_nothing_else_is_served(served, path):
    assert served.send("GET", path).status in (404, 422)


def test_the_released_api_is_kept(served):
    now = json.loads(served.send("GET", "/openapi.json").content)
    released = json.loads(RELEASED.read_text())
    assert all(path.startswith("/api/v1/") for path in now["paths"])
    for path, methods in released["paths"].items():
        assert set(methods) <= now["paths"][path].keys()
    for name, (keys, required) in released["schemas"].items():
        schema = now["components"]["schemas"][name]
        assert set(keys) <= schema["properties"].keys()
        assert not name.endswith(("Request", "Job")) or schema["required"] == required


def test_a_change_to_an_old_revision_is_refused(served):
    seen = served.get("board")["revision"]
    first, second = (served.post("moves", call=OMAR, to=to) for to in ("cal", "dee"))
    assert served.who("p2", "morning") == ["amy"]
    served.accept(first)
    served.accept(second, 409, revision=seen)
    served.accept(second, 409)
    served.post("changes", 409, kind="restore", step=1, revision=seen)
    assert served.who("p2", "morning") == ["cal"]


def test_a_broken_rule_needs_confirming(served):
    proposal = served.post("moves", call=BATH, to="dee")
    served.accept(proposal, 409)
    served.accept(proposal, confirmed=True)
    assert served.get("verdict")["violations"] == proposal["broken"] != []


def test_check_agrees_with_the_board_on_its_exports(served, tmp_path):
    away = served.wait(served.post("jobs", kind="replan", away=AMY_AWAY, seconds=0.3))
    served.accept(away["proposals"][0])
    patient = {"id": "p5", "location": [7.69, 45.07], "visits": [visit("tea", "care", 700, 760)]}
    # Monday's call is past, and so is not due.
    quoted = served.wait(served.post("jobs", kind="quote", patient=patient, now=800))
    served.accept(quoted["proposals"][0])
    assert served.get("verdict")["violations"] == []
    served.post("changes", kind="pin", call=OMAR)
    served.accept(served.post("moves", call=BATH, to="dee"), confirmed=True)
    files = {name: tmp_path / name for name in ("workbook.xlsx", "roster.xlsx")}
    for name, file in files.items():
        file.write_bytes(served.send("GET", f"/api/v1/exports/{name}").content)
    checked = CliRunner().invoke(app, ["check", *map(str, files.values()), "--json"])
    verdict = served.get("verdict")
    assert {key: json.loads(checked.stdout)[key] for key in verdict} == verdict
    assert served.workbook.read_bytes() == served.original
    for name, part in ("calendars.zip", "calendars/amy.ics"), ("day-sheets.zip", "/amy.html"):
        archive = zipfile.ZipFile(io.BytesIO(served.send("GET", f"/api/v1/exports/{name}").content))
        assert any(each.endswith(part) for each in archive.namelist())


def test_the_board_answers_during_a_search_whose_result_is_then_out_of_date(served):
    job = served.post("jobs", kind="plan", seconds=3000)
    served.wait(job, lambda job: job["progress"])
    served.post("jobs", 409, kind="replan")
    served.accept(served.post("moves", call=OMAR, to="cal"))
    served.post(f"jobs/{job['id']}/stop")
    served.accept(served.wait(job)["proposals"][0], 409)
    assert served.who("p2", "morning") == ["cal"]


def test_a_search_that_dies_and_a_board_that_is_killed(served):
    job = served.post("jobs", kind="plan", seconds=3000)
    served.wait(job, lambda job: job["progress"])
    kill(served.searcher())
    assert served.wait(job)["status"] == "failed"
    served.accept(served.post("moves", call=OMAR, to="cal", pin=True))
    before = served.get("board"), served.get("calls")
    served.post("jobs", kind="plan", seconds=3000)
    searcher = eventually(served.searcher)
    served.stop(signal.SIGKILL)
    eventually(lambda: not is_running(searcher))
    served.start()
    assert (served.get("board"), served.get("calls")) == before


def test_bad_jobs_are_refused_at_once(served):
    served.post("jobs", 422, kind="replan", away=AMY_AWAY | {"person": "zoe"})
    served.post("jobs", 422, kind="plan", seconds=0)
    nails = {"id": "p5", "location": [7.7, 45], "visits": [visit("tea", "nails", 700, 760)]}
    assert "nails" in served.post("jobs", 422, kind="quote", patient=nails)["problems"][0]
    twice = served.post("jobs", 422, kind="quote", patient=nails | {"id": "p1"})
    assert "already" in twice["problems"][0]


def test_a_port_in_use_and_a_missing_extra_are_said(monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = CliRunner().invoke(app, ["serve", "--port", str(taken.getsockname()[1])])
    assert done.exit_code == 2 and "--port: port" in done.stderr
    monkeypatch.setattr("hhc_gpu.cli.serve.find_spec", lambda name: None)
    done = CliRunner().invoke(app, ["serve"])
    assert done.exit_code == 2 and "[web]" in done.stderr
