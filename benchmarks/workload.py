"""The speed workload, in $m: lines with reserves, large losses and a treaty each, and two perils."""

from typing import Any

# Its economic capital with ten lines, which PAL and Layercap both come to.
ECONOMIC_CAPITAL = 1117


def workload(lines: int = 10) -> dict[str, Any]:
    """Lines past the tenth repeat the first ten."""
    model: dict[str, Any] = {
        "name": "Speed workload",
        "valuation": "2026Q3",
        "dependence": {"copula": "t", "degrees_of_freedom": 5, "between_lines": 0.25, "within_line": 0.25},
        "investments": {"expected_return": 0.0, "volatility": 0.0},
        "returns": {"risk_free": 0.0},
        "lines": {},
        "catastrophes": [],
        "treaties": [],
    }

    def reinsure(line: str, risk: str, attachment: float, limit: float, premium: float) -> None:
        model["treaties"].append(
            {"name": f"{line}_xol", "kind": "excess_of_loss", "lines": [line], "risks": [risk]}
            | {"attachment": attachment, "limit": limit, "reinstatements": "unlimited", "premium": premium}
        )

    for number in range(lines):
        step = number % 10
        model["lines"][f"line{number}"] = {
            "reserve": {"booked": 100 + 50 * step, "mean": 100 + 50 * step, "cv": (8 + step) / 100},
            "premium": 300 - 20 * step,
            "expense_ratio": 0.25,
            "loss_ratio": 0.5,
            "loss_ratio_cv": (10 + step) / 100,
            "payout": [1.0],
            "large_losses": {
                "frequency": 5,
                "severity": {"kind": "pareto", "minimum": 1, "shape": (20 + step) / 10},
            },
        }
        reinsure(f"line{number}", "large", 5, 20, 1)
    for number, (mu, sigma) in enumerate([(2.5, 1.4), (1.5, 1.7)]):
        line, severity = f"cat{number}", {"kind": "lognormal", "mu": mu, "sigma": sigma}
        model["lines"][line] = {"premium": 100, "expense_ratio": 0.25, "loss_ratio": 0, "payout": [1.0]}
        model["catastrophes"].append(
            {"name": f"peril{number}", "line": line, "frequency": 2, "severity": severity}
        )
        reinsure(line, "catastrophe", 100, 400, 10)
    return model
