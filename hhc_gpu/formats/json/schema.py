"""The JSON Schemas of the stored formats, with the short forms that the readers accept."""

from typing import Any

from pydantic import BaseModel

from hhc_gpu.formats.json.plan_reader import StoredPlan
from hhc_gpu.model import Instance
from hhc_gpu.model.costs import ALIASES, COMPONENTS
from hhc_gpu.settings import Settings

_MODELS: dict[str, type[BaseModel]] = dict(instance=Instance, plan=StoredPlan, settings=Settings)


def json_schema(kind: str) -> dict[str, Any]:
    """The schema of an "instance", a "plan" or "settings". It cannot tell whether ids exist."""
    schema = _MODELS[kind].model_json_schema()
    if kind == "instance":
        schema["properties"]["$schema"] = {"type": "string"}
        _allow_short_forms(schema["$defs"])
    return {"$schema": "https://json-schema.org/draft/2020-12/schema"} | schema


def _allow_short_forms(parts: dict[str, Any]) -> None:
    minutes = parts["Window"]["properties"]["start"]
    pair = {"type": "array", "items": minutes, "minItems": 2, "maxItems": 2}
    day = parts["Slot"]["properties"]["day"]
    forms = {"Window": [pair], "Shift": [pair], "Lag": [pair, minutes], "Slot": [day]}
    for name, others in forms.items():
        parts[name] = {"anyOf": [parts[name], *others]}
    patient = parts["Patient"]["properties"]
    patient["incompatible_caregiver"] = patient["incompatible_caregivers"]
    weights = parts["Metadata"]["properties"]["cost_components"]
    weights["propertyNames"] = {"enum": [*COMPONENTS, *ALIASES]}
