"""A small week with a plan that is written by hand, and a running `hhc serve` to ask."""

import http.client
import json
import os
import signal
import subprocess
import sys
import time
from urllib.parse import urlsplit

import hhc_gpu
from hhc_gpu import Instance, Plan, Route, Stop
from hhc_gpu.board.moving.calls import Call

PATIENCE = 600  # Seconds. The first search on a machine compiles kernels; no test is about speed.
HOSTILE = "<img src=x onerror=alert(1)>\"'&"
DAYS = [0, 1, 2]


def visit(name, service, opens, closes, team=1, **keys):
    needs = [{"service": service, "duration": 30, "caregivers": team}]
    when = {"time_windows": [[opens, closes]], "days": DAYS}
    return {"id": name, "required_services": needs} | when | keys


def week(**keys):
    """Everybody is within four minutes of everybody else. Dee has no hoist, and mornings only."""

    def patient(number, name, *visits):
        place = [7.68 + number / 400, 45.07]
        return {"id": f"p{number}", "name": name, "location": place, "visits": visits}

    def caregiver(key, name, abilities=("care", "hoist"), hours=(480, 840), days=DAYS):
        who = {"id": key, "name": name, "abilities": abilities, "departing_point": "Office"}
        return who | {"working_shift": hours, "days": days}

    dose = visit("lunch", "care", 720, 780, after={"visit": "morning", "min": 210})
    stated = {
        "format_version": 2,
        "metadata": {"name": "Small", "start_date": "2021-03-01", "time_zone": "Europe/Rome"}
        | {"priorities": "balanced"},
        "days": 3,
        "terminal_points": [{"id": "Office", "location": [7.68, 45.07]}],
        "services": [{"id": "care"}, {"id": "hoist"}],
        "travel_estimate": {"speed_kmh": 25},
        "caregivers": [
            caregiver("amy", "Amy"),
            caregiver("ben", "Ben"),
            caregiver("cal", "Cal"),
            caregiver("dee", "Dee", ["care"], (480, 660), [0, 1]),
        ],
        "patients": [
            patient(1, "Jean Hill", visit("morning", "care", 490, 560), dose),
            patient(2, "Omar Reed", visit("morning", "care", 540, 600, time_critical=True)),
            patient(3, "Rosa Lane", visit("bath", "hoist", 600, 690, team=2)),
            patient(4, HOSTILE, visit("morning", "care", 500, 570)),
        ],
    }
    return Instance.model_validate(stated | keys)


def stop(patient, name, start, service="care"):
    return Stop(patient=patient, visit=name, service=service, start=start, end=start + 30)


def plan():
    bath = stop("p3", "bath", 620, "hoist")
    amy = stop("p1", "morning", 510), stop("p2", "morning", 550), bath, stop("p1", "lunch", 720)
    stops = {"amy": amy, "ben": (stop("p4", "morning", 540), bath)}
    routes = (Route(caregiver_id=who, day=day, stops=stops[who]) for who in stops for day in DAYS)
    return Plan(routes=tuple(routes))


def call(patient, name, caregiver, day=0):
    return Call(patient=patient, visit=name, day=day, caregiver=caregiver)


def starts(of, caregiver, day=0):
    """A caregiver's visits of one day, as patients and starts."""
    routes = (route for route in of.routes if (route.caregiver_id, route.day) == (caregiver, day))
    return [(s.patient, s.start) for r in routes for s in r.stops if s.service != "lunch_break"]


def write_week(folder):
    hhc_gpu.write(week(), folder / "week.xlsx")
    hhc_gpu.write_plan(week(), plan(), folder / "plan.json")
    return folder / "week.xlsx", folder / "plan.json"


class Served:
    """`hhc serve` in this folder, and a client of it."""

    def __init__(self, folder, *arguments):
        self.folder, self.arguments = folder, arguments
        self.start()

    def start(self):
        command = [sys.executable, "-m", "hhc_gpu", "serve", *self.arguments]
        with open(self.folder / "stderr.txt", "a") as log:
            self.process = subprocess.Popen(
                [*command, "--no-browser", "--threads", "1"],
                cwd=self.folder,
                stdout=subprocess.PIPE,
                stderr=log,
                text=True,
            )
        self.address = self.process.stdout.readline().strip()
        assert self.address, self.log
        parts = urlsplit(self.address)
        self.port, self.token = parts.port, parts.query.removeprefix("token=")

    @property
    def log(self):
        return (self.folder / "stderr.txt").read_text()

    def stop(self, kind=signal.SIGTERM):
        """The exit status, and the rest of its standard output."""
        self.process.send_signal(kind)
        output = self.process.communicate(timeout=PATIENCE)[0]
        return self.process.returncode, output

    def send(self, method, path, body=None, token=True, **headers):
        headers = {"Content-Type": "application/json"} | headers
        headers |= {"Authorization": f"Bearer {self.token}"} if token else {}
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE)
        connection.request(method, path, body, headers)
        answer = connection.getresponse()
        answer.content = answer.read()
        connection.close()
        return answer

    def get(self, path):
        answer = self.send("GET", f"/api/v1/{path}")
        assert answer.status == 200, answer.content
        return json.loads(answer.content)

    def post(self, path, status=None, /, **body):
        """At the board's present revision, unless the body names one."""
        if path in ("moves", "changes", "jobs") and "revision" not in body:
            body["revision"] = self.get("board")["revision"]
        answer = self.send("POST", f"/api/v1/{path}", json.dumps(body, default=dict))
        assert answer.status in ([status] if status else (200, 202)), answer.content
        return json.loads(answer.content)

    def accept(self, proposal, status=None, **more):
        return self.post("changes", status, kind="accept", proposal=proposal["id"], **more)

    def wait(self, job, until=lambda job: job["status"] != "running"):
        return eventually(lambda: until(found := self.get(f"jobs/{job['id']}")) and found)

    def who(self, patient, name, day=0):
        """The caregivers of an occurrence. One that is not covered has None."""
        calls = (planned["call"] for planned in self.get("calls"))
        own = (c for c in calls if (c["patient"], c["visit"], c["day"]) == (patient, name, day))
        return sorted(c["caregiver"] for c in own)

    def searcher(self):
        """The id of the server's own child that searches."""
        listed = ["ps", "-ww", "--ppid", str(self.process.pid), "-o", "pid=,args="]
        lines = subprocess.run(listed, capture_output=True, text=True, check=False).stdout
        return next((int(s.split()[0]) for s in lines.splitlines() if "spawn_main" in s), None)


def is_running(process):
    try:
        with open(f"/proc/{process}/stat") as facts:
            return facts.read().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def eventually(test):
    deadline = time.monotonic() + PATIENCE
    while not (result := test()):
        assert time.monotonic() < deadline
        time.sleep(0.1)
    return result


def kill(process):
    os.kill(process, signal.SIGKILL)
