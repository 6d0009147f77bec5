"""Checks a document against the model's schema, and says what is wrong in the user's terms."""

import difflib
import json
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from layercap.schemas.errors import InputError, Problem
from layercap.schemas.findings import Findings
from layercap.schemas.model import Model

_WANTED = {
    "float_type": "a number, with no quotes or % sign",
    "finite_number": "a finite number",
    "int_type": "a whole number",
    "string_type": "text in double quotes",
    "bool_type": "true or false",
    "list_type": "a list in square brackets",
    "tuple_type": "a list in square brackets",
    "dict_type": "a table of keys",
    "model_type": "a table of keys",
    "model_attributes_type": "a table of keys",
}
_BOUNDS = {"le": "is above", "lt": "is not below", "ge": "is below", "gt": "is not above"}
# No fraction or ratio in the model may exceed this, so a value past such a bound is likely a percentage.
_LARGEST_RATIO = 5


def validate_model(document: Mapping[str, Any], file: str) -> Model:
    try:
        return Model.model_validate(document)
    except ValidationError as failure:
        by_place: dict[str, list[ErrorDetails]] = defaultdict(list)
        for error in failure.errors():
            by_place[_place(document, error)].append(error)
    # A key with several forms fails once for each. The form that got furthest is the one meant.
    deepest = [place for place in by_place if not any(_inside(other, place) for other in by_place)]
    raise InputError(*(Problem(file, place, *_explain(by_place[place])) for place in deepest))


def _inside(place: str, parent: str) -> bool:
    return place.startswith((f"{parent}.", f"{parent}, "))


def _place(document: Mapping[str, Any], error: ErrorDetails) -> str:
    """The dotted key of an error, without the names that pydantic gives the members of a union."""
    place = ""
    value: Any = document
    for part in error["loc"]:
        if isinstance(value, Mapping) and part in value:
            value, place = value[part], f"{place}.{part}"
        elif isinstance(value, list) and isinstance(part, int) and part < len(value):
            value = value[part]
            named = isinstance(value, dict) and isinstance(value.get("name"), str)
            place += f".{value['name']}" if named else f", entry {part + 1}"
    if error["type"] == "missing" and isinstance(error["loc"][-1], str):
        place += f".{error['loc'][-1]}"
    return place.removeprefix(".")


def _explain(errors: Sequence[ErrorDetails]) -> tuple[str, str]:
    error = next((error for error in errors if error["type"] not in _WANTED), errors[0])
    kind, value, context = error["type"], error["input"], error.get("ctx", {})
    shown = json.dumps(value, default=str, ensure_ascii=False)
    shown = shown if len(shown) <= 60 else f"{shown[:57]}..."
    if kind == "missing":
        return "this is missing.", _MISSING.get(str(error["loc"][-1]), "Add it.")
    if kind == "extra_forbidden":
        known = _known_keys(error["loc"][:-1])
        near = difflib.get_close_matches(str(error["loc"][-1]).lower(), known, n=1)
        return "there is no such key.", f"Did you mean `{near[0]}`?" if near else f"Use {', '.join(known)}."
    if kind == "value_error":
        return str(context["error"]), ""
    if kind in ("union_tag_invalid", "union_tag_not_found"):
        kinds = [tag for section in _sections_at(error["loc"]) for tag in _kinds(section)]
        return "the `kind` is missing or unknown.", f"Give one of {', '.join(kinds)}."
    if bound := next((bound for bound in _BOUNDS if bound in context), None):
        limit = context[bound]
        if bound in ("le", "lt") and limit <= _LARGEST_RATIO and value > 1 and value / 100 <= limit:
            return f"{value:g} {_BOUNDS[bound]} {limit:g}.", f"Write {value:g}% as {value / 100:g}."
        larger = bound in ("ge", "gt")
        return (
            f"{shown} {_BOUNDS[bound]} {limit:,.12g}.",
            f"Give a {'larger' if larger else 'smaller'} value.",
        )
    if kind == "literal_error" or kind in _WANTED:
        wanted = [_WANTED.get(e["type"]) or str(e.get("ctx", {}).get("expected", "")) for e in errors]
        return f"{shown} is not allowed here.", f"Give {', or '.join(dict.fromkeys(filter(None, wanted)))}."
    return f"{shown} is not allowed here.", f"{error['msg'].replace(' after validation', '')}."


_MISSING = {
    "reinstatements": 'Give the rate of each, such as [1.0]; [] for none; or "unlimited".',
}


def _sections_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _sections_in(argument)


def _kinds(section: type[BaseModel]) -> tuple[str, ...]:
    return get_args(section.model_fields["kind"].annotation) if "kind" in section.model_fields else ()


def _sections_at(location: Sequence[str | int]) -> list[type[BaseModel]]:
    sections: list[type[BaseModel]] = [Model]
    parts = iter(location)
    for part in parts:
        if tagged := [section for section in sections if str(part).strip("<>") in _kinds(section)]:
            sections = tagged
        elif fields := [s.model_fields[str(part)] for s in sections if part in s.model_fields]:
            sections = [section for field in fields for section in _sections_in(field.annotation)]
            if get_origin(fields[0].annotation) is dict:
                next(parts, None)
    return sections


def _known_keys(location: Sequence[str | int]) -> list[str]:
    keys = {key for section in _sections_at(location) for key in section.model_fields}
    return sorted(keys if location else {*keys, "quarters"})


def record_defaults(section: BaseModel, findings: Findings, prefix: str = "") -> None:
    """Note each key that has a fixed default and was left out."""
    for key, value in section:
        if isinstance(value, BaseModel):
            record_defaults(value, findings, f"{prefix}{key}.")
        elif key in section.model_fields_set and isinstance(value, dict | list):
            for name, entry in value.items() if isinstance(value, dict) else enumerate(value, 1):
                if isinstance(entry, BaseModel):
                    record_defaults(entry, findings, f"{prefix}{key}.{getattr(entry, 'name', name)}.")
        elif key not in section.model_fields_set and value not in (None, [], {}, ()):
            findings.default(f"{prefix}{key}", value, "Layercap's default.")
