"""Multiplies every amount by a factor: to restate a run in another unit, or to make losses larger."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, TypeVar, get_args

from pydantic import BaseModel

from layercap.schemas.model.losses import Lognormal
from layercap.schemas.model.reserves import StatedTail
from layercap.schemas.model.section import LARGEST_AMOUNT
from layercap.schemas.tables import TABLES
from layercap.tasks.load.catalogue import Catalogue, EventTable
from layercap.tasks.load.inputs import Inputs
from layercap.tasks.load.triangle import Triangle
from layercap.tasks.outcome import Tables

Keys = TypeVar("Keys", bound=BaseModel)


def _is_amount(annotation: Any) -> bool:
    """The schema gives amounts, and nothing else, this bound."""
    parts = (*get_args(annotation), *getattr(annotation, "metadata", ()))
    return getattr(annotation, "le", None) == LARGEST_AMOUNT or any(map(_is_amount, parts))


def scaled_keys(section: Keys, factor: float) -> Keys:
    def scaled(value: Any, is_amount: bool) -> Any:
        if isinstance(value, BaseModel):
            return scaled_keys(value, factor)
        if isinstance(value, list):
            return [scaled(item, is_amount) for item in value]
        if isinstance(value, dict):
            return {name: scaled(item, is_amount) for name, item in value.items()}
        return value * factor if is_amount and isinstance(value, float | int) else value

    fields = type(section).model_fields
    changes = {
        key: scaled(getattr(section, key), _is_amount(fields[key]) or _is_amount(fields[key].annotation))
        for key in section.model_fields_set - {"unit"}
    }
    if isinstance(section, Lognormal) and section.mu is not None:
        changes["mu"] = section.mu + math.log(factor)
    if isinstance(section, StatedTail) and section.sigma is not None:
        # Mack's variance is sigma squared times an amount.
        changes["sigma"] = section.sigma * math.sqrt(factor)
    return section.model_copy(update=changes)


def scaled_catalogue(table: Catalogue, factor: float) -> Catalogue:
    if isinstance(table, EventTable):
        return replace(table, mean=table.mean * factor, maximum=table.maximum * factor, accounts=None)
    return replace(table, loss=table.loss * factor)


def _scaled_triangle(triangle: Triangle, factor: float) -> Triangle:
    given = {key: getattr(triangle, key) for key in ("paid", "incurred", "bulk", "premium", "prior_reserve")}
    return replace(triangle, **{key: value * factor for key, value in given.items() if value is not None})


def in_unit(inputs: Inputs, unit: float) -> Inputs:
    """The inputs that capital depends on, with amounts in multiples of `unit`."""
    factor = inputs.model.unit / unit
    if factor == 1:
        return inputs
    return replace(
        inputs,
        model=scaled_keys(inputs.model, factor).model_copy(update={"unit": unit}),
        triangles={line: _scaled_triangle(one, factor) for line, one in inputs.triangles.items()},
        catalogues={peril: scaled_catalogue(table, factor) for peril, table in inputs.catalogues.items()},
        past_claims={key: claims * factor for key, claims in inputs.past_claims.items()},
    )


def scaled_tables(tables: Tables, names: Iterable[str], factor: float) -> Tables:
    return {
        name: tables[name].assign(
            **{c.name: tables[name][c.name] * factor for c in TABLES[name].columns if c.kind == "amount"}
        )
        for name in names
    }
