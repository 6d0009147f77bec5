"""Runs every case of every JSON file here through product code.

A module in `adapters/` maps each `inputs.method` to a function that takes the case's inputs, calls the
product and returns the outputs by name. Adapters translate names and signs; they do no actuarial arithmetic.
"""

import importlib
import json
import pkgutil
import re
from pathlib import Path

import numpy as np
import pytest

from tests.reference import adapters

METHODS = {}
for found in pkgutil.iter_modules(adapters.__path__):
    METHODS |= importlib.import_module(f"{adapters.__name__}.{found.name}").METHODS

CASES = [
    pytest.param(case, id=f"{path.stem}-{case['name']}")
    for path in sorted(Path(__file__).parent.glob("*.json"))
    for case in json.loads(path.read_text(encoding="utf-8"))
]


@pytest.mark.parametrize("case", CASES)
def test_published_figures_are_reproduced(case):
    outputs = METHODS[case["inputs"].get("method", "triangle")](case["inputs"])
    tolerances = case["tolerance"].get("abs", case["tolerance"])
    assert case["expected"]
    for key, expected in case["expected"].items():
        name = re.sub(r"_(converged|recomputed)$", "", key)
        actual = np.array(outputs[name.removesuffix("_pct")], dtype=float) * (
            100 if name.endswith("_pct") else 1
        )
        # A null is a figure that the paper does not print.
        expected = np.array(expected, dtype=float)
        assert actual.shape == expected.shape, key
        close = np.abs(actual - expected) <= np.array(tolerances[key])
        assert np.all(close | np.isnan(expected)), f"{key}: {actual} against {expected}"
