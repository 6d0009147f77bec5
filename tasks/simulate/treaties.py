"""Turns the model's treaties into covers and prices, and refuses those that cannot apply."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import combinations

from layercap.schemas.errors import Problems
from layercap.schemas.findings import Findings
from layercap.schemas.model.treaties import ExcessOfLoss, QuotaShare, Treaty
from layercap.tasks.load.catalogue import YearTable
from layercap.tasks.load.inputs import Inputs
from layercap.tasks.simulate.book import Group, Price, Source
from layercap.tasks.simulate.programme import Cover

# Shares typed as thirds may add to a hair over one.
_WHOLE = 1 + 1e-9
# A source's name and a row of its losses.
_Piece = tuple[str, int]


def covers_of(
    inputs: Inputs, sources: Sequence[Source], problems: Problems, findings: Findings
) -> list[Cover]:
    """In order of rank."""
    treaties = inputs.model.treaties
    covers = [_cover(treaty, _subjects(inputs, treaty, sources, problems, findings)) for treaty in treaties]
    for (one, first), (other, second) in combinations(zip(treaties, covers, strict=True), 2):
        unranked = [treaty for treaty in (one, other) if treaty.rank is None]
        if _pieces(first) & _pieces(second) and unranked and (one.kind != other.kind or len(unranked) == 1):
            problems.add(
                inputs.file,
                f"treaties.{unranked[0].name}.rank",
                f'"{one.name}" and "{other.name}" cover the same losses, and their order changes the result.',
                "Give each a `rank`: the lower applies first, and equal ranks see the same loss.",
            )
    if not problems.found:
        _check_overlaps(inputs.file, covers, problems, findings)
    return sorted(covers, key=lambda cover: (cover.rank, cover.name))


def _subjects(
    inputs: Inputs, treaty: Treaty, sources: Sequence[Source], problems: Problems, findings: Findings
) -> dict[str, dict[int, str]]:
    place = f"treaties.{treaty.name}"
    per_occurrence = isinstance(treaty, ExcessOfLoss)
    usual = ["large", "catastrophe"] if per_occurrence else ["attritional", "large", "catastrophe"]
    risks = treaty.risks or (["catastrophe"] if treaty.perils else usual)
    if treaty.risks is None:
        findings.default(f"{place}.risks", risks, "All that this treaty can cover.")
    before = len(problems.found)
    perils = [peril.name for peril in inputs.model.catastrophes]
    for key, given, known in (("lines", treaty.lines, inputs.lines), ("perils", treaty.perils or [], perils)):
        for name in given:
            if name not in known:
                remedy = f"Use {', '.join(known)}." if known else "Remove it."
                problems.add(inputs.file, f"{place}.{key}", f'the model has no "{name}".', remedy)
    subjects = {}
    for source in sources:
        rows = {row: line for row, line in enumerate(source.lines) if line in treaty.lines}
        if rows and source.risk in risks and (not source.peril or source.peril in (treaty.perils or perils)):
            subjects[source.name] = rows
            table = inputs.catalogues.get(source.peril or "")
            if per_occurrence and isinstance(table, YearTable) and not table.by_occurrence:
                cause = f'"{source.peril}" gives yearly totals, to which an occurrence cover cannot apply.'
                problems.add(
                    inputs.file, place, cause, "Use a table with a row for each event, or a stop_loss."
                )
    if len(problems.found) > before:
        return subjects
    kinds = " or ".join(risks)
    covered = {line for rows in subjects.values() for line in rows.values()}
    if not covered:
        remedy = "Add those losses to the model, or correct `lines` and `risks`."
        if per_occurrence:
            remedy += " An occurrence cover cannot apply to attritional losses."
        problems.add(inputs.file, place, f"its lines have no {kinds} losses for it to cover.", remedy)
    for line in treaty.lines if covered else ():
        if line not in covered:
            findings.warn(
                f'"{treaty.name}" names this line, which has no {kinds} losses for it to cover.', line
            )
    return subjects


def _cover(treaty: Treaty, subjects: Mapping[str, Mapping[int, str]]) -> Cover:
    lines = tuple(sorted({line for rows in subjects.values() for line in rows.values()}))
    common = (treaty.name, treaty.kind, treaty.rank or 0, lines, subjects, treaty.share)
    if isinstance(treaty, QuotaShare):
        return Cover(*common)
    if not isinstance(treaty, ExcessOfLoss):
        return Cover(*common, treaty.attachment, treaty.limit, aggregate_limit=treaty.limit)
    rates = None if isinstance(treaty.reinstatements, str) else treaty.reinstatements
    most = min(
        treaty.aggregate_limit or math.inf, math.inf if rates is None else (len(rates) + 1) * treaty.limit
    )
    premiums = tuple(rate * treaty.premium for rate in rates or ())
    return Cover(*common, treaty.attachment, treaty.limit, treaty.aggregate_deductible, most, premiums)


def _pieces(cover: Cover) -> set[_Piece]:
    return {(source, row) for source, rows in cover.subjects.items() for row in rows}


def _check_overlaps(file: str, covers: Sequence[Cover], problems: Problems, findings: Findings) -> None:
    sharing: dict[tuple[int, _Piece], list[Cover]] = defaultdict(list)
    for cover in covers:
        for piece in sorted(_pieces(cover)):
            sharing[cover.rank, piece].append(cover)
    for rivals in sharing.values():
        for cover in rivals:
            # Layers of different kinds are measured on different losses, so any of them may meet.
            meeting = [
                other
                for other in rivals
                if other.kind != cover.kind
                or other.attachment <= cover.attachment * _WHOLE < other.attachment + other.limit
            ]
            if sum(other.share for other in meeting) <= _WHOLE:
                continue
            names = " and ".join(f'"{other.name}"' for other in meeting)
            if all(other.kind == "quota_share" for other in meeting):
                remedy = "Lower the shares, or give one a later `rank`."
                problems.add(file, f"treaties.{meeting[0].name}", f"{names} cede more than 100%.", remedy)
            else:
                findings.warn(
                    f"{names} overlap at one rank, so part of a loss is covered twice. "
                    "Together they never recover more than the loss."
                )


def prices_of(
    inputs: Inputs,
    covers: Sequence[Cover],
    sources: Sequence[Source],
    premiums: Mapping[str, float],
    findings: Findings,
) -> dict[str, Price]:
    """`premiums` are the lines'. A quota share takes its part of what earlier quota shares left."""
    treaties = {treaty.name: treaty for treaty in inputs.model.treaties}
    earned = _premium_by_piece(sources, premiums)
    prices: dict[str, Price] = {}
    ceded: dict[_Piece, list[tuple[int, float]]] = defaultdict(list)
    for cover in covers:
        treaty = treaties[cover.name]
        if not isinstance(treaty, QuotaShare):
            prices[cover.name] = Price(treaty.premium * treaty.share)
            continue
        by_line = dict.fromkeys(cover.lines, 0.0)
        for piece in sorted(_pieces(cover)):
            left = earned[piece] - sum(amount for rank, amount in ceded[piece] if rank < cover.rank)
            ceded[piece].append((cover.rank, cover.share * left))
            by_line[cover.subjects[piece[0]][piece[1]]] += cover.share * left
        if treaty.premium is not None:
            prices[cover.name] = Price(treaty.premium, treaty.commission)
            continue
        prices[cover.name] = Price(sum(by_line.values()), treaty.commission, by_line)
        reason = "Its share of the premium for the claims it covers, after earlier quota shares."
        findings.default(f"treaties.{cover.name}.premium", prices[cover.name].premium, reason)
        for line, premium in by_line.items():
            if not premium:
                findings.warn(f'"{cover.name}" is paid nothing for this line. Give its `premium`.', line)
    return {name: prices[name] for name in treaties}


def _premium_by_piece(sources: Sequence[Source], premiums: Mapping[str, float]) -> dict[_Piece, float]:
    """A line's premium, split in proportion to expected claims."""
    by_line: dict[str, dict[_Piece, float]] = defaultdict(dict)
    for source in sources:
        for row, line in enumerate(source.lines if source.risk != "reserve" else ()):
            by_line[line][source.name, row] = float(source.means[row])
    return {
        piece: premiums.get(line, 0) * (mean / total if (total := sum(means.values())) else 1 / len(means))
        for line, means in by_line.items()
        for piece, mean in means.items()
    }


def groups_of(sources: Sequence[Source], covers: Sequence[Cover]) -> tuple[Group, ...]:
    tied = {source.name: frozenset([source.name]) for source in sources}
    for cover in covers:
        joined = frozenset[str]().union(*(tied[name] for name in cover.subjects))
        tied.update(dict.fromkeys(joined, joined))
    return tuple(
        Group(
            tuple(source for source in sources if source.name in names),
            tuple(cover for cover in covers if names.issuperset(cover.subjects)),
        )
        for names in dict.fromkeys(tied.values())
    )
