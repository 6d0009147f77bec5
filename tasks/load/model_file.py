"""The model file as a document of keys: parsed, then changed by a quarter's section and by overrides."""

import codecs
import copy
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from layercap.schemas.errors import Problems, refusal
from layercap.schemas.quarter import Quarter
from layercap.tasks.load.source import Source

Document = dict[str, Any]


def read_document(source: Source) -> tuple[Document, dict[Quarter, Document]]:
    """The keys that hold for every valuation, and each `[quarters.…]` section."""
    document = _parse(source)
    sections = document.pop("quarters", {})
    remedy = "Head each section like [quarters.2007Q4]."
    if not isinstance(sections, dict):
        raise refusal(source.name, "quarters", "this is not a table of quarters.", remedy)
    problems = Problems()
    by_quarter: dict[Quarter, Document] = {}
    for name, section in sections.items():
        place = f"quarters.{name}"
        try:
            quarter = Quarter.parse(str(name))
        except ValueError:
            problems.add(source.name, place, f'"{name}" is not a quarter.', remedy)
            continue
        if not isinstance(section, dict):
            problems.add(source.name, place, "this is a value, not a section.", remedy)
        elif quarter in by_quarter:
            problems.add(source.name, place, f"{quarter} has two sections.", "Merge them.")
        elif fixed := sorted({"name", "valuation", "schedule"} & set(section)):
            cause = "this key cannot change from one quarter to the next."
            problems.add(source.name, f"{place}.{fixed[0]}", cause, "Move it out of the quarter's section.")
        else:
            by_quarter[quarter] = section
    problems.raise_any()
    return document, by_quarter


def _parse(source: Source) -> Document:
    if isinstance(source.content, Mapping):
        return copy.deepcopy(dict(source.content))
    if not isinstance(source.content, bytes):
        raise refusal(source.name, "", "this is not a model.", "Give a path or a dictionary of model keys.")
    wide = source.content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return tomllib.loads(source.content.decode("utf-16" if wide else "utf-8-sig"))
    except UnicodeDecodeError as error:
        line = source.content.count(b"\n", 0, error.start) + 1
        raise refusal(source.name, f"line {line}", "the text is not UTF-8.", "Save it as UTF-8.") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        cause, _, place = str(error).removesuffix(")").partition(" (at ")
        remedy = (
            "Write numbers like 43_000 or 0.28, put text in straight double quotes, use / in paths, "
            "and give each key once."
        )
        raise refusal(source.name, place, f"this is not valid TOML ({cause}).", remedy) from None


def parse_overrides(settings: Iterable[str]) -> dict[str, Any]:
    """`KEY=VALUE` pairs. A value is read as TOML if it can be, else as text; an empty one removes the key."""
    overrides: dict[str, Any] = {}
    for setting in settings:
        parts = re.fullmatch(r"""((?:"[^"]*"|[^="])+)=(.*)""", setting, re.DOTALL)
        if not parts or not parts[1].strip():
            raise refusal("--set", setting, "this is not KEY=VALUE.", "Write it like capital.level=0.99.")
        key, text = parts[1].strip(), parts[2].strip()
        try:
            overrides[key] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            overrides[key] = text or None
    return overrides


def nested(overrides: Mapping[str, Any]) -> Document:
    """Dotted keys as a document. A name that holds a dot goes in double quotes."""
    document: Document = {}
    for key, value in overrides.items():
        *parents, last = [
            quoted or bare.strip() for quoted, bare in re.findall(r'"([^"]*)"|([^."]+)', key)
        ] or [key]
        section = document
        for name in parents:
            if not isinstance(section.get(name), dict):
                section[name] = {}
            section = section[name]
        section[last] = copy.deepcopy(value)
    return document


def merged(document: Mapping[str, Any], changes: Mapping[str, Any]) -> Document:
    """`document` with `changes` laid over it. None removes a key.

    Treaties and catastrophes are lists: a list replaces them all, and a table changes them by name.
    """
    result = dict(document)
    for key, change in changes.items():
        before = result.get(key)
        if change is None:
            result.pop(key, None)
        elif not isinstance(change, dict):
            result[key] = change
        elif _named_entries(before) or (not before and key in ("treaties", "catastrophes")):
            entries = merged({entry["name"]: entry for entry in before or ()}, change)
            result[key] = [{"name": n, **e} if isinstance(e, dict) else e for n, e in entries.items()]
        else:
            # Another kind of distribution or treaty has other keys, so it starts afresh.
            same = isinstance(before, dict) and change.get("kind", before.get("kind")) == before.get("kind")
            result[key] = merged(before if same and before else {}, change)
    return result


def _named_entries(value: object) -> bool:
    return (
        isinstance(value, list)
        and bool(value)
        and all(isinstance(entry, dict) and isinstance(entry.get("name"), str) for entry in value)
    )


def dotted_keys(document: Mapping[str, Any]) -> Iterator[str]:
    for key, value in document.items():
        if isinstance(value, dict):
            yield from (f"{key}.{inner}" for inner in dotted_keys(value))
        else:
            yield key
