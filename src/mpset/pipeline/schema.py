"""Checking a config against its schema, in words that name the key and the likely fix."""

import copy
import json
from collections.abc import Iterator
from typing import Any

import yaml
from jsonschema import Draft202012Validator, ValidationError, validators

from mpset.errors import InputError, suggest
from mpset.pipeline import WORKFLOW_ROOT

SCHEMA_PATH = WORKFLOW_ROOT / "workflow/schemas/config.schema.yaml"


def _properties_with_defaults(validator: Any, properties: Any, instance: Any, schema: Any) -> Any:
    if isinstance(instance, dict):
        for key, rules in properties.items():
            if "default" in rules:
                instance.setdefault(key, copy.deepcopy(rules["default"]))
    return Draft202012Validator.VALIDATORS["properties"](validator, properties, instance, schema)


_Validator = validators.extend(
    Draft202012Validator,
    {"properties": _properties_with_defaults},
    type_checker=Draft202012Validator.TYPE_CHECKER.redefine(
        "integer", lambda _, value: type(value) is int
    ),
)


def _explain(error: ValidationError) -> Iterator[str]:
    path = [str(step) for step in error.absolute_path]
    place = ".".join(path) or "the top level"
    rules: Any = error.schema
    if error.validator == "additionalProperties":
        for key in [key for key in error.instance if key not in rules["properties"]]:
            yield f"{'.'.join([*path, key])}: unknown key. {suggest(key, rules['properties'])}"
    elif error.validator == "enum":
        advice = suggest(error.instance, rules["enum"])
        yield f"{place}: {error.instance!r} is not allowed. {advice}"
    else:
        yield f"{place}: {error.message.replace(repr(error.instance), repr(error.instance)[:80])}"


def validated(config: dict[str, Any]) -> dict[str, Any]:
    """A copy with the defaults filled in, and YAML's dates as text."""
    config = json.loads(json.dumps(config, default=str))
    validator = _Validator(yaml.safe_load(SCHEMA_PATH.read_text(encoding="utf-8")))
    if problems := [line for error in validator.iter_errors(config) for line in _explain(error)]:
        raise InputError("\n".join(problems))
    return config
