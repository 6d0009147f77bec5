"""The correlation matrix that the model's `[dependence]` describes."""

import difflib
from collections.abc import Sequence

import numpy as np

from layercap.schemas.errors import Problems
from layercap.schemas.findings import Findings
from layercap.schemas.model import INVESTMENTS
from layercap.tasks.load.inputs import Inputs
from layercap.tasks.simulate.book import Source
from layercap.tasks.simulate.copula import Copula

_MARKET = f"{INVESTMENTS}.market"
# A singular matrix, such as one with a correlation of 1, has eigenvalues this far below zero by rounding.
_ROUNDING = 1e-9


def copula_of(inputs: Inputs, sources: Sequence[Source], problems: Problems, findings: Findings) -> Copula:
    settings = inputs.model.dependence
    lognormal = [source for source in sources if source.generator is None]
    known = [*(source.name for source in lognormal), _MARKET]
    given = _stated(inputs, known, problems)
    lines = {source.name: source.lines[0] for source in lognormal if source.means[0] > 0}
    if any(_MARKET in pair for pair in given):
        lines[_MARKET] = INVESTMENTS
    names = tuple(lines)
    owner = np.array([*lines.values()], dtype=object)
    matrix = np.where(owner[:, None] == owner, settings.within_line, settings.between_lines).astype(float)
    if _MARKET in lines:
        matrix[-1] = matrix[:, -1] = 0
    np.fill_diagonal(matrix, 1)
    place = {name: index for index, name in enumerate(names)}
    for (one, other), correlation in given.items():
        if one in place and other in place:
            matrix[place[one], place[other]] = matrix[place[other], place[one]] = correlation
    in_file = {name for one, other, _ in inputs.correlations for name in (one, other)}
    if settings.matrix and (absent := [name for name in names if name not in in_file and name != _MARKET]):
        findings.warn(
            f"{settings.matrix} leaves out {', '.join(absent)}; `between_lines` and `within_line` apply."
        )
    variances, axes = np.linalg.eigh(matrix)
    if len(names) and variances[0] < -_ROUNDING:
        suspects = ", ".join(names[index] for index in np.argsort(-np.abs(axes[:, 0]), kind="stable")[:4])
        problems.add(
            inputs.file,
            "dependence",
            f"no risks can have all these correlations: the matrix has an eigenvalue of {variances[0]:.3g}.",
            f"Move the correlations among {suspects} closer to one another.",
        )
    return Copula.of(names, matrix, settings.degrees_of_freedom if settings.copula == "t" else None)


def _stated(inputs: Inputs, known: Sequence[str], problems: Problems) -> dict[tuple[str, str], float]:
    """The matrix file's correlations, then the pairs, which override it."""
    settings = inputs.model.dependence
    stated: dict[tuple[str, str], float] = {}
    for file, place, pairs in (
        (settings.matrix or "", "", inputs.correlations),
        (inputs.file, "dependence.pairs", settings.pairs),
    ):
        own: dict[tuple[str, str], float] = {}
        for one, other, correlation in pairs:
            for name in (one, other):
                if name not in known:
                    near = difflib.get_close_matches(name, known, n=1, cutoff=0.7)
                    remedy = f'Did you mean "{near[0]}"?' if near else f"Use {', '.join(known)}."
                    problems.add(file, place, f'"{name}" is not a risk that the copula joins.', remedy)
            if one == other:
                problems.add(file, place, f'"{one}" is paired with itself.', "Remove that pair.")
            if own.setdefault((min(one, other), max(one, other)), correlation) != correlation:
                problems.add(file, place, f'"{one}" and "{other}" have two correlations.', "Keep one.")
        stated |= own
    return stated
