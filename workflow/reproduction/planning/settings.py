"""From the config and its overrides to one flat, validated set of settings."""

import difflib
import sys
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import yaml
from snakemake.utils import update_config

# jsonschema would spend two seconds on this optional URL grammar, which Jupyter installs.
sys.modules.setdefault("rfc3987_syntax", None)
import jsonschema  # noqa: E402

_LIKE_OURS = 0.85  # of the letters of a key, for it to be taken for a misspelling


def settings_in_force(config: Mapping[str, Any], schema_file: Path) -> dict[str, Any]:
    schema = yaml.safe_load(schema_file.read_text(encoding="utf-8"))
    known = schema["properties"]
    overrides = {key: value for key, value in config.items() if key != "scales"}
    scales = config["scales"]
    refuse_unknown("key", overrides, known)
    if not isinstance(scales, Mapping) or not all(isinstance(s, Mapping) for s in scales.values()):
        raise ValueError("scales must map each scale to its settings. Did you mean 'scale'?")
    refuse_unknown("scale", [*scales, overrides["scale"]], known["scale"]["enum"])
    for name, scale in scales.items():
        refuse_unknown(f"key under scales.{name}:", scale, known)

    settings = {**scales[overrides["scale"]], **overrides}
    settings = {key: _typed(value, known[key]) for key, value in settings.items()}
    validator = jsonschema.Draft202012Validator({**schema, "required": list(known)})
    for error in validator.iter_errors(settings):
        raise ValueError(f"{error.path[0]}: {error.message}" if error.path else error.message)
    return settings


def with_defaults(config: Mapping[str, Any], file: Path, schema_file: Path) -> dict[str, Any]:
    """The config of a host workflow. A key that resembles none of ours is left to the host."""
    merged = yaml.safe_load(file.read_text(encoding="utf-8"))
    known = [*yaml.safe_load(schema_file.read_text(encoding="utf-8"))["properties"], "scales"]
    ours = (key for key in config if difflib.get_close_matches(str(key), known, cutoff=_LIKE_OURS))
    update_config(merged, {key: config[key] for key in ours})
    return merged


def refuse_unknown(kind: str, names: Collection[Any], known: Collection[str]) -> None:
    for name in map(str, names):
        if name not in known:
            close = difflib.get_close_matches(name, known, n=1)
            hint = f"Did you mean {close[0]!r}?" if close else f"Known: {', '.join(known)}."
            raise ValueError(f"unknown {kind} {name!r}. {hint}")


def _typed(value: Any, schema: Mapping[str, Any]) -> Any:
    """Snakemake passes the items of a list as text, and `true` too. YAML reads 1e7 as text."""
    kind = schema.get("type")
    if kind == "boolean" and isinstance(value, str):
        return {"true": True, "false": False}.get(value.lower(), value)
    if kind == "array":
        return [
            _typed(item, schema["items"]) for item in (value if type(value) is list else [value])
        ]
    if kind == "object" and isinstance(value, Mapping):
        return {key: _typed(it, schema["additionalProperties"]) for key, it in value.items()}
    if kind in ("integer", "number") and isinstance(value, str | float):
        try:
            number = float(value)
        except ValueError:
            return value
        return int(number) if kind == "integer" and number.is_integer() else number
    return value
