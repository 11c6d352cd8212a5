import json
import os

import pytest

from hhc_gpu import InputError, read, read_settings
from hhc_gpu.formats import files
from hhc_gpu.formats.settings import presets


@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_an_encoding_does_not_change_the_instance(day, saved, encoding, line_end):
    text = json.dumps(day, ensure_ascii=False, indent=1).replace("\n", line_end)
    instance = read(saved(text.encode(encoding), "other.json"))
    assert instance == read(saved(day))
    assert instance.caregivers[2].id == "Zoë"


def test_a_guessed_code_page_is_announced(saved, caplog):
    assert files.read_text(saved("Città".encode("cp1252"))) == "Città"
    assert "Windows-1252" in caplog.text


def test_another_script_is_not_guessed_but_can_be_named(saved, monkeypatch):
    path = saved(b"id\n" + "Пациент".encode("cp1251"))
    with pytest.raises(InputError, match=r"line 2: .*HHC_ENCODING"):
        files.read_text(path)
    monkeypatch.setenv("HHC_ENCODING", "cp1251")
    assert files.read_text(path).split() == ["id", "Пациент"]
    monkeypatch.setenv("HHC_ENCODING", "nonsense")
    with pytest.raises(InputError, match="nonsense"):
        files.read_text(path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (" \n", "the file is empty"),
        ('{"days": 1,\n "x": [1, 2', "line 2, column 12: .* ends too early"),
        ('{"days": 1,}', "remove the comma"),
        ('{"distances": [[0],]}', "remove the comma"),
        ('{"distances": [[0, 01]]}', "line 1, column 21"),
        ('{"days" 1}', "expecting ':'"),
        ("{'days': 1}", "straight double quotes"),
        ("// a week\n{}", "remove the comment"),
        ("{} {}", "more text after the end"),
        ('{"days": 1, "days": 2}', "days: this key is given more than once"),
        ('{"patients": [{"id": "a", "id": "b"}]}', r"patients\[0\].id .* more than once"),
        pytest.param("[" * 100_000, "nested more than 64", id="very deep"),
        pytest.param('{"a":' * 65 + "1" + "}" * 65, "nested more than 64", id="just too deep"),
        pytest.param('{"days": ' + "9" * 5000 + "}", "thousands of digits", id="long number"),
        ("[]", "must be a JSON object"),
        ('{"routes": []}', "this is a plan"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "save it as a plain .xlsx"),
        ("{}".encode("utf-16")[:-1], "not valid UTF-16"),
        ('{"é": "'.encode() + b'\xe9"}', "only partly UTF-8"),
    ],
)
def test_a_broken_file_is_refused_with_its_cause(saved, content, message):
    with pytest.raises(InputError, match=f"input.json: .*{message}"):
        read(saved(content))


def test_missing_and_oversized_files(tmp_path):
    path = tmp_path / "huge.json"
    with pytest.raises(InputError, match="no such file"):
        read(path)
    with path.open("wb") as sparse:
        sparse.truncate(files.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 512 MB"):
        read(path)


def test_a_failed_write_leaves_the_old_file_and_no_draft(saved, tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    path = saved("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        files.write_whole(path, "new")
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_a_write_keeps_links_and_permissions(saved, tmp_path):
    path, link = saved("old"), tmp_path / "link"
    path.chmod(0o600)
    link.symlink_to(path)
    files.write_whole(link, "new")
    assert (path.read_text(), path.stat().st_mode & 0o777, link.is_symlink()) == (
        "new",
        0o600,
        True,
    )


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    files.write_whole(pipe, "plan")
    assert os.read(reader, 10) == b"plan"
    os.close(reader)
    assert pipe.is_fifo()


def test_settings_as_people_save_them(saved):
    text = 'Seconds = 2.5\r\ndevice = " CPU"\r\n[Genetic]\r\nrepair = false\r\n'
    settings = read_settings(saved(text.encode("utf-16"), "my.toml"))
    assert (settings.seconds, settings.device, settings.genetic.repair) == (2.5, "cpu", False)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("secnds = 1", "unknown key 'secnds'; the nearest known one is 'seconds'"),
        ("[genetic]\npopulation = 0", "genetic.population: it must be at least 1, not 0"),
        ("seconds = true", "seconds: it must be a number, not true"),
        ("seed = 1\nseconds = 2,5", "line 2, column 12: this is not valid TOML"),
        ("format_version = 2", "upgrade"),
        pytest.param("a = " + "[" * 5000, "nested", id="deep"),
    ],
)
def test_bad_settings(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_settings(saved(text, "my.toml"))


def test_every_preset_is_found_by_name():
    assert presets()
    for name, path in presets().items():
        assert read_settings(name) == read_settings(path)
        with pytest.raises(InputError, match=f"nearest known one is '{name}'"):
            read_settings(name + "x")
