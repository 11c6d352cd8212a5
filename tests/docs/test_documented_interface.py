"""The examples and the lists of keys in the manual are held against the product."""

import json
import re
from pathlib import Path

import pytest

import hhc_gpu
from hhc_gpu.formats.json.instances import instance_from
from hhc_gpu.formats.json.plan_reader import plan_from
from hhc_gpu.formats.json.plan_writer import plan_text
from hhc_gpu.formats.json.schema import json_schema

ROOT = Path(__file__).parents[2]
FORMATS, CLI = ((ROOT / "docs" / name).read_text("utf-8") for name in ("formats.md", "cli.md"))


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)


def test_the_example_plan_is_what_is_written_for_the_example_instance():
    data, stored = map(json.loads, blocks(FORMATS, "json"))
    instance = instance_from(data)
    assert json.loads(plan_text(instance, plan_from(stored, instance))) == stored


@pytest.mark.parametrize("kind", ["instance", "plan"])
def test_every_key_is_documented(kind):
    schema = json_schema(kind)
    parts = [schema, *(part.get("anyOf", [part])[0] for part in schema["$defs"].values())]
    keys = {key for part in parts for key in part["properties"]} - {"$schema"}
    assert [key for key in keys if f"`{key}`" not in FORMATS and f'"{key}"' not in FORMATS] == []


def test_the_example_settings(tmp_path):
    (tmp_path / "my.toml").write_text(*blocks(CLI, "toml"))
    assert hhc_gpu.read_settings(tmp_path / "my.toml").genetic.population == 8
