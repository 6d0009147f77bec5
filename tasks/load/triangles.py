"""Triangle files of any layout, as `Triangle`s cut at the valuation."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from layercap.schemas.errors import Problems, refusal
from layercap.schemas.findings import Findings
from layercap.schemas.model.files import TriangleFiles
from layercap.schemas.quarter import Quarter
from layercap.schemas.tables.triangles import TRIANGLES
from layercap.tasks.load.grid import folded, quoted
from layercap.tasks.load.headings import Headings
from layercap.tasks.load.source import Source
from layercap.tasks.load.triangle import Triangle
from layercap.tasks.load.triangle_assembly import Assembler
from layercap.tasks.load.triangle_axes import index_of, origin_name, quarter_at
from layercap.tasks.load.triangle_blocks import KEY
from layercap.tasks.load.triangle_cells import company_code
from layercap.tasks.load.triangle_entries import PREMIUM, Entries, Register
from layercap.tasks.load.triangle_file import TriangleFile, read_triangle_file
from layercap.tasks.load.triangle_names import NAMES, plain_name
from layercap.tasks.load.triangle_overlaps import distinct_lines
from layercap.tasks.load.triangle_screening import dated_entries, drop_duplicates, faulty_cas_premium

MOST_LINES = 200
MOST_TRIANGLES = 20_000
# Origins by ages, over all the triangles read together.
MOST_TRIANGLE_CELLS = 20_000_000
_TRIANGLES_QUOTED = 20


@dataclass(frozen=True)
class Book:
    """What a set of triangle files holds for one company."""

    triangles: dict[str, Triangle]
    # The unit that the files' titles or layout state.
    unit: float | None


def read_triangles(
    source: Source,
    spec: TriangleFiles | None = None,
    findings: Findings | None = None,
    valuation: Quarter | None = None,
    keep_later: bool = False,
) -> list[Triangle]:
    """Every line of every company in the file, or of `spec.company`, in the file's own unit.

    With `keep_later`, each triangle is valued no later than the end of the file's newest origin, and
    the cells after that stay in its arrays, where `observed` is false. What concerns one triangle is
    in its `warnings`; what concerns the file goes to `findings`.
    """
    spec = spec or TriangleFiles(files=[source.name])
    findings = Findings() if findings is None else findings
    register = Register()
    file = read_triangle_file(source, spec, register, findings)
    _check_mapping(spec, source.name, register)
    wanted = None if spec.company is None else _company(spec, [file], register)
    return _assemble([file], wanted, valuation, Assembler(spec, register, findings, keep_later))


def read_book(
    spec: TriangleFiles, sources: Sequence[Source], valuation: Quarter | None, findings: Findings
) -> Book:
    """One company's triangles, in the files' own unit."""
    register, problems, files = Register(), Problems(), []
    for source in sources:
        with problems.gather():
            files.append(read_triangle_file(source, spec, register, findings))
    problems.raise_any()
    _check_mapping(spec, files[0].name, register)
    units = {file.unit: file.name for file in files if file.unit}
    if len(units) > 1:
        raise refusal(
            ", ".join(units.values()), "", "the files are in different units.", "Put all in one unit."
        )
    wanted = _company(spec, files, register)
    if len(wanted) > MOST_LINES:
        cause = f"there are {len(wanted):,} lines, above the limit of {MOST_LINES}."
        raise refusal(files[0].name, "", cause, "Group them, or correct `triangles.columns.line`.")
    files = [faulty_cas_premium(file, wanted, register, findings) for file in files]
    triangles: dict[str, Triangle] = {}
    for triangle in _assemble(
        files, wanted, valuation, Assembler(spec, register, findings, keep_later=False)
    ):
        if triangle.line in triangles:
            cause = f"the line {triangle.line} is given both with a company and without one."
            raise refusal(triangle.file, "", cause, "Give every table a company column, or none.")
        triangles[triangle.line] = triangle
        for message in triangle.warnings:
            findings.warn(message, triangle.line)
    return Book(distinct_lines(dict(sorted(triangles.items())), findings), min(units, default=None))


def load_triangles(
    spec: TriangleFiles,
    sources: Sequence[Source],
    valuation: Quarter | None,
    unit: float,
    findings: Findings,
    lines: Iterable[str] = (),
) -> dict[str, Triangle]:
    """One company's triangles by line, in the model's `unit`, and spelt as in the model's `lines`."""
    book = read_book(spec, sources, valuation, findings)
    if spec.unit is None and book.unit not in (None, unit):
        findings.warn(
            f"The triangles say they are in units of {book.unit:,.0f}, and are read in the model's unit of "
            f"{unit:,.0f}. Set `unit`, or `triangles.unit` to convert them."
        )
    scale = (spec.unit or unit) / unit
    spelt = {plain_name(line): line for line in lines}
    return {
        (name := spelt.get(plain_name(line), line)): replace(_scaled(triangle, scale), line=name)
        for line, triangle in book.triangles.items()
    }


def _scaled(triangle: Triangle, scale: float) -> Triangle:
    names = ("paid", "incurred", "bulk", "premium", "prior_reserve")
    amounts = {name: getattr(triangle, name) for name in names}
    return replace(triangle, **{name: value * scale for name, value in amounts.items() if value is not None})


def _check_mapping(spec: TriangleFiles, file: str, register: Register) -> None:
    if spec.columns:
        texts = [heading for table in register.tables for heading in table.header]
        texts += [
            text for table in register.tables if "measure" in table for text in table.categories("measure")[0]
        ]
        Headings(NAMES, spec, file, KEY).check_mapped(file, texts)


def _company(spec: TriangleFiles, files: Sequence[TriangleFile], register: Register) -> list[int]:
    """The keys of the company asked for, and of any table that names none."""
    codes = list(dict.fromkeys(company for company, _ in register.keys if company is not None))
    chosen = codes
    if spec.company is not None and codes:
        text = company_code(str(spec.company))
        names = register.company_names
        chosen = (
            [text]
            if text in codes
            else [c for c in codes if folded(text) in (folded(c), folded(names.get(c, c)))]
        )
    if codes and len(chosen) != 1:
        shown = chosen or codes
        listed = ", ".join(
            quoted(f"{c} {register.company_names.get(c, '')}".strip())[1:-1] for c in shown[:5]
        )
        listed += f" and {len(shown) - 5:,} more" if len(shown) > 5 else ""
        cause = f"there are {len(chosen):,} companies" if chosen else "there is no company"
        cause += "" if spec.company is None else f" {quoted(str(spec.company))}"
        remedy = f"Give the code of one in `triangles.company` or --company: {listed}."
        raise refusal(", ".join(file.name for file in files[:3]), "", f"{cause}.", remedy)
    return [key for (company, _), key in register.keys.items() if company is None or company == chosen[0]]


def _assemble(
    files: Sequence[TriangleFile], wanted: list[int] | None, valuation: Quarter | None, assembler: Assembler
) -> list[Triangle]:
    register, findings = assembler.register, assembler.findings
    names = ", ".join(file.name for file in files[:3])
    if len(register.keys) > MOST_TRIANGLES:
        raise refusal(names, "", f"there are more than {MOST_TRIANGLES:,} triangles.", "Split the file.")
    parts, cut = [], 0
    for file in files:
        entries, last, reason = dated_entries(file, assembler.spec.run_off, assembler.keep_later, findings)
        if valuation is not None and index_of(valuation) < last:
            last, reason = index_of(valuation), f"After the valuation, {valuation}."
        entries = entries if wanted is None else entries.compress(np.isin(entries["key"], wanted))
        later = entries["at"] > last
        if not assembler.keep_later:
            if count := int((later & ~entries["soft"]).sum()):
                findings.set_aside(file.name, f"cells after {quarter_at(last)}", reason, count)
            entries = entries.compress(~later)
        parts.append(entries)
        cut = max(cut, last)
    entries = drop_duplicates(_share_premium(np.concatenate(parts)), register, findings)
    keys, problems, triangles, size = list(register.keys), Problems(), [], 0
    for cells in np.split(entries, np.flatnonzero(np.diff(entries["key"])) + 1) if len(entries) else ():
        company, line = keys[cells["key"][0]]
        with problems.gather():
            if triangle := assembler.triangle(cells, company, register.spelling(line), cut):
                triangles.append(_with_run_off_warning(triangle))
                size += len(triangle.origins) * len(triangle.ages)
            elif cells["value"].any() and (cells["at"] <= cut).any():
                file_name, place = register.locate(cells[0])
                findings.set_aside(
                    file_name, f"from {place}", "The line has no claims to go with it.", len(cells)
                )
                findings.warn(f"{file_name} has premium for {quoted(line)}, and no triangle of that name.")
        if size > MOST_TRIANGLE_CELLS:
            raise refusal(
                names, "", f"the triangles span over {MOST_TRIANGLE_CELLS:,} cells.", "Split the file."
            )
        if len(problems.found) >= _TRIANGLES_QUOTED:
            break
    problems.raise_any()
    if not triangles:
        cause = f"there are no amounts at or before {valuation}." if valuation else "there are no amounts."
        raise refusal(names, "", cause, "Give paid or incurred claims up to the valuation.")
    if triangles[0].valuation.year < 1000:
        findings.warn(
            f"The origins are numbered and not dated, so the latest diagonal is {triangles[0].valuation}."
        )
    return triangles


def _share_premium(entries: Entries) -> Entries:
    """Where there is one line, a table of premium alone belongs to it, whatever its sheet is called."""
    with_claims = np.unique(entries["key"][entries["measure"] != PREMIUM])
    with_premium = np.unique(entries["key"][entries["measure"] == PREMIUM])
    if len(with_claims) == len(with_premium) == 1:
        entries["key"] = with_claims[0]
    return entries


def _with_run_off_warning(triangle: Triangle) -> Triangle:
    newest = index_of(triangle.origins[-1])
    if newest + triangle.origin_months // 3 > index_of(triangle.valuation):
        return triangle
    message = (
        f"The newest origin is {origin_name(newest, triangle.origin_months)} and the latest diagonal "
        f"{triangle.valuation}, so no reserve is held for the origins since."
    )
    return replace(triangle, warnings=(*triangle.warnings, message))


def triangles_table(triangles: Mapping[str, Triangle]) -> pd.DataFrame:
    frames = []
    for line, triangle in triangles.items():
        origin, age = np.nonzero(triangle.observed)
        frame = pd.DataFrame({"line": line, "age": np.array(triangle.ages)[age] / 12})
        frame["origin"] = np.array([start.year for start in triangle.origins])[origin]
        quarters = np.array([start.number for start in triangle.origins])[origin]
        frame["origin_quarter"] = quarters if triangle.origin_months == 3 else np.nan
        for name in ("paid", "incurred", "bulk"):
            values = getattr(triangle, name)
            frame[name] = np.nan if values is None else values[origin, age]
        frame["premium"] = np.nan if triangle.premium is None else triangle.premium[origin]
        frames.append(frame)
    return TRIANGLES.frame(pd.concat(frames) if frames else ())
