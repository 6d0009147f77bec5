"""What each treaty costs and what it saves."""

import math
from collections.abc import Iterator

from layercap.schemas.findings import Findings
from layercap.schemas.model import Model
from layercap.tasks.aggregate.series import economic_capital_of, with_error
from layercap.tasks.measures import standard_error
from layercap.tasks.simulate.sample import Sample
from layercap.tasks.simulate.survey import NET, Series


def treaty_rows(model: Model, sample: Sample, findings: Findings) -> Iterator[dict[str, object]]:
    book, rates = sample.book, model.returns
    net = sample.series[NET]
    with_all = economic_capital_of(sample, net, sample.liabilities)
    for name, cover in book.covers.items():
        price = book.prices[name]
        recovery, reinstatement, chances = sample.treaties[name]
        discount = [book.units[book.rows[line, "reinsurance"]].discount for line in cover.lines]
        cost = price.net + reinstatement[0].sum() - recovery[0] @ discount
        without = sample.series[Series("without_treaty", name)]
        saved = (
            economic_capital_of(sample, without, sample.liabilities + without[0].mean - net[0].mean)
            - with_all
        )
        if not recovery[0].any():
            findings.warn(
                f'"{name}" recovers nothing in any simulated year. Check its amounts against `unit`.'
            )
        elif math.isfinite(cover.aggregate_limit) and chances[0, 1] > 0.9:
            findings.warn(
                f'"{name}" is used up in nearly every year. Give its terms as amounts, in the `unit`.'
            )
        # A ratio to a saving that is lost in sampling noise could be anything.
        clear = saved[0] > max(2 * float(standard_error(saved)), 1e-9 * abs(with_all[0]))
        cost_of_capital = cost / saved[0] if clear else math.nan
        yield {
            "treaty": name,
            "kind": cover.kind,
            "premium": price.premium,
            "commission": price.premium * price.commission_rate,
            **with_error("expected_recovery", recovery.sum(axis=1)),
            "expected_reinstatement_premium": reinstatement[0].sum(),
            "expected_cost": cost,
            "attach_probability": chances[0, 0],
            "exhaust_probability": chances[0, 1] if math.isfinite(cover.aggregate_limit) else None,
            **with_error("capital_saved", saved),
            "cost_of_capital": cost_of_capital,
            "equivalent_return": (cost_of_capital + rates.risk_free) * (1 - rates.tax_rate),
        }


def treaty_line_rows(sample: Sample) -> Iterator[dict[str, object]]:
    for name, cover in sample.book.covers.items():
        price, means = sample.book.prices[name], sample.treaties[name]
        for index, line in enumerate(cover.lines):
            premium = price.premium * sample.treaty_shares[name][index]
            yield {
                "treaty": name,
                "line": line,
                "premium": premium,
                "commission": premium * price.commission_rate,
                "follows_premium": price.by_line is not None,
                "expected_recovery": means.recovery[0, index],
                "expected_reinstatement_premium": means.reinstatement_premium[0, index],
            }
