"""Event loss tables: plain, RMS style and Oasis MELT."""

import numpy as np

from layercap.schemas.errors import Problems
from layercap.schemas.model.losses import MOST_EVENTS
from layercap.tasks.arrays import Flags, Floats, Integers
from layercap.tasks.load.catalogue import AccountLosses, EventTable
from layercap.tasks.load.catalogue_columns import (
    Request,
    amounts,
    identifiers,
    one_per_group,
    ranks,
    refused,
    sorted_labels,
)
from layercap.tasks.load.catalogue_length import read_companion, read_periods
from layercap.tasks.load.catalogue_losses import Losses, read_losses
from layercap.tasks.load.table_file import FileTable

# Vendors keep amounts in single precision, so a mean may pass its maximum by a few rounding steps.
_ROUNDING = 1e-6
# A standard deviation that no beta has is brought down to this share of the bound.
_UNDER_THE_BOUND = 0.999


def read_event_table(table: FileTable, request: Request) -> EventTable:
    problems = Problems()
    with problems.gather():
        losses = read_losses(table, request)
    with problems.gather():
        row_rate = _rates(table, request)
    with problems.gather():
        spread = _spread_columns(table, request)
    problems.raise_any()
    accounts, account = sorted_labels(table, "account") if "account" in table else ([], None)
    event = _events(table, losses, row_rate, spread, request)
    cell = ranks(event, losses.label) if account is None else ranks(event, losses.label, account)
    with problems.gather():
        table.check(
            np.bincount(cell)[cell] > 1,
            "event" if "event" in table else "rate",
            "is listed more than once for the same line.",
            f"Remove the repeats, keep one set of rows with {request.setting('select')}, or name the "
            f"column that splits the loss in {request.setting('columns.line')} or "
            f"{request.setting('columns.account')}.",
        )
    with problems.gather():
        rate = one_per_group(table, "rate" if "rate" in table else "event", row_rate, event, "event")
    with problems.gather():
        _check_maximum(table, losses, spread, request)
    problems.raise_any()

    order = np.empty_like(cell)
    order[cell] = np.arange(len(cell))
    mean = losses.by_line(table, event, order)
    total = mean.sum(axis=0)
    kept = _events_that_matter(table, rate, total, event)
    sd, maximum = _merged(table, spread, losses, event, order, request) if spread else (0 * total, total)
    alpha, beta, maximum = _betas(table, rate[kept], total[kept], sd[kept], maximum[kept])
    split = _by_account(losses, accounts, account, event, order, kept) if request.by_account else None
    if "sample_type" in table:
        layout = "Oasis MELT"
    else:
        layout = f"event table{' with secondary uncertainty' if spread else ''}"
    mean = np.ascontiguousarray(mean if kept.all() else mean[:, kept])
    return EventTable(losses.lines, rate[kept], mean, alpha, beta, maximum, layout, split)


def _rates(table: FileTable, request: Request) -> Floats:
    if request.spec.occurrences is not None:
        return _rates_from_occurrences(table, request.spec.occurrences, request)
    if np.isnan(table.numbers("rate")).all():
        raise refused(
            table,
            "the events' rates are blank.",
            f"Use the period table (SPLT) of the same analysis, or give the model's occurrence file in "
            f"{request.setting('occurrences')} and its length in {request.setting('years')}.",
            "rate",
        )
    return amounts(table, "rate")


def _rates_from_occurrences(table: FileTable, path: str, request: Request) -> Floats:
    """An event's rate is the weight of the periods it occurs in."""
    occurrences = read_companion(path, request, "event", "period")
    periods = read_periods(occurrences, request)
    known, of_row = np.unique(occurrences.whole_numbers("event"), return_inverse=True)
    weight = periods.weight[periods.of_row]
    order = np.argsort(weight)
    events = table.whole_numbers("event")
    occurs = np.isin(events, known)
    if not occurs.all():
        request.findings.warn(
            f"{table.file}: {len(np.unique(events[~occurs])):,} events never occur in {occurrences.file}, "
            "and are left out. Check that it is the occurrence file of this analysis."
        )
    rates = np.bincount(of_row[order], weight[order])
    return np.where(occurs, rates[np.searchsorted(known, events) % len(known)], 0.0)


def _spread_columns(table: FileTable, request: Request) -> dict[str, Floats]:
    """The columns of secondary uncertainty, in the file's unit; none where it is not to be used."""
    names = [name for name in ("sd_independent", "sd_correlated") if name in table]
    if len(names) < 2 and "sd" in table:
        names = ["sd"]
    key, wanted = request.setting("secondary_uncertainty"), request.spec.secondary_uncertainty
    if wanted and not names:
        table.require("sd")
    if not names or wanted is False:
        return {}
    if "maximum" not in table:
        raise refused(
            table,
            "a standard deviation needs the most that the event can cost, and no column holds that.",
            f"Name one in {request.setting('columns.maximum')}, or use the means alone: set {key} to false.",
        )
    problems, columns = Problems(), {}
    for name in (*names, "maximum"):
        with problems.gather():
            columns[name] = amounts(table, name)
    problems.raise_any()
    return columns


def _events(
    table: FileTable, losses: Losses, rate: Floats, spread: dict[str, Floats], request: Request
) -> Integers:
    """Each row's event, numbered from 0. An event's number is unique only within its vendor's model."""
    if "event" in table:
        return ranks(*(identifiers(table, name) for name in ("model", "event") if name in table))
    if losses.label.any() or "account" in table:
        cause = "no column says which rows belong to the same event."
        raise refused(table, cause, f"Add one, or name it in {request.setting('columns.event')}.")
    return np.argsort(np.lexsort((*spread.values(), *losses.amount, rate)))


def _check_maximum(table: FileTable, losses: Losses, spread: dict[str, Floats], request: Request) -> None:
    key = request.setting("secondary_uncertainty")
    if spread:
        # Oasis may leave the maximum at zero beside an analytical mean, which does not vary.
        stated = np.any([column > 0 for column in spread.values()], axis=0)
        table.check(
            stated & (losses.amount[0] > spread["maximum"] * losses.scale * (1 + 10 * _ROUNDING)),
            "loss",
            f'is above the most that the event can cost (column "{table.heading("maximum")}").',
            f"Correct the row, or use the means alone: set {key} to false.",
        )


def _events_that_matter(table: FileTable, rate: Floats, total: Floats, event: Integers) -> Flags:
    kept = (rate > 0) & (total > 0)
    if not kept.any():
        raise refused(table, "no event has both a rate and a loss.", "Check the file and its columns.")
    if (events_a_year := rate[kept].sum()) > MOST_EVENTS:
        cause = f"the rates add to {events_a_year:,.0f} events a year, above the limit of {MOST_EVENTS:,}."
        raise refused(table, cause, "Give each event's yearly frequency, and not its return period.")
    if not kept.all():
        reason = "The event has a rate of zero, or no loss."
        table.findings.set_aside(table.file, table.place(), reason, int((~kept[event]).sum()))
    return kept


def _merged(
    table: FileTable,
    spread: dict[str, Floats],
    losses: Losses,
    event: Integers,
    order: Integers,
    request: Request,
) -> tuple[Floats, Floats]:
    """Each event's standard deviation and maximum. By RMS's convention the two parts of the first add."""

    def added(values: Floats) -> Floats:
        return np.asarray(np.bincount(event[order], values[order]), dtype=float)

    sd = np.zeros(int(event.max()) + 1)
    for name, values in spread.items():
        if name == "sd_independent":
            sd += np.sqrt(added(values**2))
        elif name != "maximum":
            sd += added(values)
    if "sd" in spread and len(sd) < len(event) and sd.any():
        reason = "Nothing says how an event's rows vary together, so their standard deviations are added."
        request.default("columns.sd_correlated", table.heading("sd"), reason)
    return sd * losses.scale, added(np.maximum(spread["maximum"] * losses.scale, losses.amount[0]))


def _betas(
    table: FileTable, rate: Floats, mean: Floats, sd: Floats, maximum: Floats
) -> tuple[Floats, Floats, Floats]:
    """The beta with each event's mean and standard deviation, which needs sd² < mean (maximum − mean)."""
    uncertain, has_room = sd > _ROUNDING * mean, maximum > mean * (1 + _ROUNDING)
    varies = uncertain & has_room
    bound = np.sqrt(mean) * np.sqrt(np.maximum(maximum - mean, 0))
    too_wide = varies & (sd >= bound * (1 - _ROUNDING))
    for affected, what in (
        (too_wide, "a standard deviation too large for any beta. It is reduced to just under the bound"),
        (
            uncertain & ~has_room,
            "a standard deviation, but a mean at the maximum. The loss is taken as fixed",
        ),
    ):
        if affected.any():
            share = (rate * mean)[affected].sum() / (rate * mean).sum()
            table.findings.warn(
                f"{table.file}: {affected.sum():,} of {len(rate):,} events, with {share:.1%} of the average "
                f"annual loss, have {what}, which keeps the mean."
            )
    sd = np.where(too_wide, _UNDER_THE_BOUND * bound, sd)
    size = np.divide(bound, sd, out=np.ones(len(sd)), where=varies) ** 2 - 1
    maximum = np.where(varies, maximum, mean)
    return size * mean / maximum, size * (1 - mean / maximum), maximum


def _by_account(
    losses: Losses, names: list[str], account: Integers | None, event: Integers, order: Integers, kept: Flags
) -> AccountLosses:
    """With no account column, the accounts are the file's own labels, before they are mapped to lines."""
    rows = order[kept[event[order]]]
    first = (losses.label if account is None else account)[rows]
    columns = len(losses.amount)
    return AccountLosses(
        tuple(names or losses.labels),
        np.concatenate([first + (offset if account is None else 0) for offset in range(columns)]),
        np.tile((np.cumsum(kept) - 1)[event[rows]], columns),
        losses.amount[:, rows].ravel(),
    )
