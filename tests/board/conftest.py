"""One server for all tests that need one. Each test finds it with the same workbook and plan."""

import pytest
from board_cases import Served, write_week


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("board")
    workbook, plan = write_week(folder)
    served = Served(folder, workbook.name, plan.name)
    served.workbook, served.original = workbook, workbook.read_bytes()
    yield served
    assert served.stop() == (0, "")
    assert [line for line in served.log.splitlines() if "Ctrl-C" not in line] == []


@pytest.fixture
def served(server):
    if server.workbook.read_bytes() != server.original:
        server.workbook.write_bytes(server.original)
    if job := server.get("board")["job"]:
        server.send("DELETE", f"/api/v1/jobs/{job}")
    server.post("changes", kind="restore", step=2)
    return server
