"""Lists, counts and units, in the same words wherever they are shown."""

from collections.abc import Sequence

SCALES = ((1e12, "trillion"), (1e9, "billion"), (1e6, "million"), (1e3, "thousand"))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[str], most: int = 5, last: str = "and") -> str:
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1} more"]
    return f" {last} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def unit_label(currency: str | None, unit: float, unstated: str = "currency units") -> str:
    """Such as "USD thousands". It is `unstated` for plain amounts in no named currency."""
    multiple = {1.0: "", **dict(SCALES)}.get(unit)
    if multiple is None:
        return " ".join(filter(None, ["units of", currency, f"{unit:,.10g}"]))
    return " ".join(filter(None, [currency, multiple and f"{multiple}s"])) or unstated
