"""Small models to build tests from."""

from importlib.resources import files

EXAMPLE = str(files("layercap") / "example" / "model.toml")


def line(**changes):
    plan = {"premium": 100, "expense_ratio": 0.25, "loss_ratio": 0.6, "loss_ratio_cv": 0.2, "payout": [1.0]}
    return plan | changes


def bare_line(**changes):
    """A line with no attritional claims and no premium left after expenses."""
    return line(expense_ratio=1.0, loss_ratio=0, loss_ratio_cv=0) | changes


def model(years=20_000, **sections):
    return {
        "name": "Test",
        "valuation": "2020Q4",
        "returns": {"risk_free": 0.0},
        "investments": {"volatility": 0.0},
        "simulation": {"years": years},
    } | sections


def layer(name="xol", **changes):
    terms = {"attachment": 5, "limit": 20, "premium": 0, "reinstatements": "unlimited"}
    return {"name": name, "kind": "excess_of_loss", "lines": ["a"]} | terms | changes


def quota_share(name="qs", **changes):
    return {"name": name, "kind": "quota_share", "lines": ["a"], "share": 0.5} | changes


PARETO = {"frequency": 5, "severity": {"kind": "pareto", "minimum": 1, "shape": 2.0, "cap": 100}}


def mixed(years=20_000, **sections):
    """Every kind of unit."""
    storm = {
        "name": "storm",
        "line": "b",
        "frequency": 0.8,
        "severity": {"kind": "lognormal", "mu": 2, "sigma": 1.2},
    }
    return (
        model(
            years,
            surplus=120,
            lines={
                "a": line(
                    large_losses=PARETO, reserve={"booked": 150, "mean": 140, "cv": 0.15}, payout=[0.5, 0.5]
                ),
                "b": line(loss_ratio=0.4, adjusting_expense=0.1),
            },
            catastrophes=[storm],
            treaties=[
                layer(premium=1),
                layer("cat", lines=["b"], attachment=20, limit=50, premium=4, reinstatements=[1.0]),
            ],
            investments={"expected_return": 0.05, "volatility": 0.03},
            returns={"risk_free": 0.04},
        )
        | sections
    )


def wide(results):
    """The kept years by units."""
    return results.scenarios.pivot(index="year", columns=["line", "risk"], values="loss")
