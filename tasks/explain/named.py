"""The model file's `[[stresses]]`, checked against the insurer that they are applied to."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from layercap.schemas.errors import InputError, Problems, refusal
from layercap.schemas.findings import Findings
from layercap.schemas.model import INVESTMENTS
from layercap.schemas.model.explain import Stress
from layercap.schemas.quarter import Quarter
from layercap.schemas.wording import listed
from layercap.tasks.arrays import Flags
from layercap.tasks.explain.case import Case
from layercap.tasks.load.model_file import merged, nested, read_document
from layercap.tasks.load.model_keys import validate_model
from layercap.tasks.load.project import Project
from layercap.tasks.load.source import Source
from layercap.tasks.load.stage import load_inputs
from layercap.tasks.simulate.assemble import assemble_book
from layercap.tasks.simulate.book import Book

# Changing these would compare different years, dates or units, and not different assumptions.
_FIXED = ("simulation", "valuation", "unit", "currency", "quarters", "stresses", "explain")


class Event(NamedTuple):
    name: str
    description: str
    by_line: Mapping[str, float]
    # Which of the book's units it strikes.
    struck: Flags

    @property
    def loss(self) -> float:
        return sum(self.by_line.values())


class Variant(NamedTuple):
    kind: str
    name: str
    description: str
    case: Case


def read_stresses(source: Source, valuation: Quarter) -> list[Stress]:
    """The stresses of a model file, or of a file that holds nothing else. Its other keys are not read."""
    document, sections = read_document(source)
    stresses = merged(document, sections.get(valuation, {})).get("stresses")
    if not stresses:
        raise refusal(source.name, "", "there are no stresses here.", "Head each one with [[stresses]].")
    return validate_model({"name": "stresses", "stresses": stresses}, source.name).stresses


def settle_stresses(
    project: Project, base: Case, stresses: Sequence[Stress], file: str
) -> tuple[list[Event], list[Variant]]:
    """Raises InputError with every fault of every stress. Nothing is simulated."""
    problems, book = Problems(), assemble_book(base.inputs, base.fitted, Findings())
    events, variants = [], []
    for stress in stresses:
        with problems.gather():
            if stress.set is None:
                events.append(_event(stress, book, file))
            else:
                variants.append(_variant(stress.name, dict(_dotted(stress.set)), project, base, file))
    problems.raise_any()
    return events, variants


def _event(stress: Stress, book: Book, file: str) -> Event:
    # On the basis of the simulated losses: discounted, and with adjusting expense.
    reserves = {
        unit.line: float(book.sources[unit.name].means[0]) * unit.discount * unit.load
        for unit in book.units
        if unit.risk == "reserve"
    }
    rises, stated = stress.reserves or {}, stress.losses or {}
    if isinstance(rises, dict):
        words = [f"unpaid claims of {line} up {100 * rise:g}%" for line, rise in rises.items()]
    else:
        words, rises = [f"unpaid claims up {100 * rises:g}%"], dict.fromkeys(reserves, rises)
    problems, place = Problems(), f"stresses.{stress.name}"
    if stress.reserves and not reserves:
        problems.add(file, f"{place}.reserves", "the model has no reserves.", "Remove the key.")
    for key, given, known in (("reserves", rises, reserves), ("losses", stated, book.lines)):
        for line in given if known else ():
            if line not in known:
                cause = f'"{line}" is not a line{" with reserves" if key == "reserves" else ""}.'
                problems.add(file, f"{place}.{key}", cause, f"Use {', '.join(known)}.")
    problems.raise_any()

    by_line = {line: rise * reserves[line] for line, rise in rises.items()}
    if stress.assets:
        by_line[INVESTMENTS] = -stress.assets * book.market.assets
        words.append(f"assets down {-100 * stress.assets:g}%")
    for line, amount in stated.items():
        by_line[line] = by_line.get(line, 0.0) + amount
        words.append(f"a net loss of {amount:,.12g} in {line}")
    struck = [
        unit.line in stated
        or (unit.risk == "reserve" and unit.line in rises)
        or (unit.risk == "market" and bool(stress.assets))
        for unit in book.units
    ]
    return Event(stress.name, listed(words, len(words)), by_line, np.array(struck))


def _dotted(keys: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML makes tables of unquoted dotted keys. An empty text removes a key, as it does for --set."""
    for key, value in keys.items():
        name = prefix + (f'"{key}"' if prefix and "." in key else key)
        if isinstance(value, dict) and value:
            yield from _dotted(value, f"{name}.")
        else:
            yield name, None if value == "" else value


def _variant(name: str, changes: dict[str, Any], project: Project, base: Case, file: str) -> Variant:
    place, document = f"stresses.{name}.set", base.inputs.document
    for key in nested(changes):
        if key in _FIXED:
            raise refusal(file, f"{place}.{key}", "a stress cannot change this.", "Use `layercap run --set`.")
    for key, value in changes.items():
        if value is None and not _is_given(document, key):
            raise refusal(file, f"{place}.{key}", "the model has no such key to remove.", "Check its name.")
    try:
        changed = replace(project, model=Source(file, document), overrides=changes)
        case = Case.of(load_inputs(changed)).check()
    except InputError as error:
        own = (file, f"{file} as overridden")
        found = [
            replace(
                p, file=file, place=", ".join(filter(None, [place, "" if p.file in own else p.file, p.place]))
            )
            for p in error.problems
        ]
        raise InputError(*found) from None
    words = [
        f"no {key}" if value is None else f"{key} = {json.dumps(value, ensure_ascii=False)}"
        for key, value in changes.items()
    ]
    return Variant("assumptions", name, "; ".join(words), case)


def _is_given(document: Mapping[str, Any], key: str) -> bool:
    section: Any = document
    path: Any = nested({key: None})
    while isinstance(path, dict):
        [(name, path)] = path.items()
        if isinstance(section, list):
            section = {entry.get("name"): entry for entry in section if isinstance(entry, dict)}
        if not isinstance(section, dict) or name not in section:
            return False
        section = section[name]
    return True
