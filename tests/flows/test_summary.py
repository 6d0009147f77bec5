import pytest

import layercap
from layercap.flows import summary
from tests.models import line, model


@pytest.mark.parametrize(("volatility", "shown"), [(0.0, False), (0.05, True)])
def test_investments_are_listed_only_if_they_hold_capital(volatility, shown):
    results = layercap.evaluate(model(lines={"a": line()}, investments={"volatility": volatility}))
    section = summary._allocations(results, summary._Figures(30))
    assert ("Market" in section.header, "investments" in [row[0] for row in section.rows]) == (shown, shown)
