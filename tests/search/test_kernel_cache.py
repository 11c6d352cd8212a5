"""A kernel cache that is damaged or cannot be written ends no search. The kernel here is tiny."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
import warp as wp

from hhc_gpu.errors import MachineError
from hhc_gpu.search.runtime import kernel_cache
from hhc_kernels.support import startup


@wp.kernel(module="unique", enable_backward=False)
def count_up(values: wp.array[int]):
    values[wp.tid()] = wp.tid() + 1


BINARY = kernel_cache.Binary(count_up, "cpu", 1)


def counts():
    """As a new process would load and launch it."""
    count_up.module.unload()
    kernel_cache._loaded.discard(BINARY)
    kernel_cache.load([BINARY])
    values = wp.zeros(3, dtype=int, device="cpu")
    wp.launch(count_up, 3, [values], device="cpu", block_dim=1)
    return values.numpy().tolist() == [1, 2, 3]


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(wp.config, "kernel_cache_dir", str(tmp_path_factory.mktemp("filled")))
        assert counts()
        return wp.config.kernel_cache_dir


@pytest.fixture(autouse=True)
def cache(filled, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(wp.config, "kernel_cache_dir", str(tmp_path / "cache"))
    return shutil.copytree(filled, tmp_path / "cache")


def overwrite_the_middle(folder):
    [code] = folder.glob("*.o")
    data = code.read_bytes()
    code.write_bytes(data[:80] + b"\xcc" * 40 + data[120:])


def cut_short_without_checksums(folder):
    for file in folder.iterdir():
        file.unlink() if file.suffix == ".sha256" else file.write_bytes(file.read_bytes()[:20])


@pytest.mark.parametrize("damage", [overwrite_the_middle, cut_short_without_checksums])
def test_a_damaged_kernel_is_compiled_again_once(damage, caplog):
    damage(BINARY.folder)
    assert counts() and counts()
    assert caplog.text.count("is damaged") == 1 and not startup.is_temporary()


def test_a_full_cache_still_serves_and_sends_what_it_lacks_to_a_temporary_one(
    cache, monkeypatch, caplog
):
    monkeypatch.setattr(startup, "has_room", lambda folder: not Path(folder).is_relative_to(cache))
    assert counts() and not caplog.text
    shutil.rmtree(BINARY.folder)
    assert counts() and startup.is_temporary() and not list(cache.iterdir())
    assert f"{cache} cannot be written" in caplog.text


def test_no_room_anywhere_is_a_fault_of_the_machine(monkeypatch):
    monkeypatch.setattr(startup, "has_room", lambda folder: False)
    shutil.rmtree(BINARY.folder)
    with pytest.raises(MachineError, match="no room to compile"):
        counts()


def test_a_cache_that_cannot_be_made_is_a_temporary_one_until_exit(tmp_path):
    (tmp_path / "file").touch()
    code = "import hhc_kernels, warp; print(warp.config.kernel_cache_dir)"
    environment = os.environ | {"WARP_CACHE_PATH": str(tmp_path / "file"), "TMPDIR": str(tmp_path)}
    done = subprocess.run(
        [sys.executable, "-c", code], env=environment, capture_output=True, text=True, check=True
    )
    assert "cannot be written" in done.stderr
    assert "hhc-kernels-" in done.stdout and not list(tmp_path.glob("hhc-kernels-*"))
