"""A small insurer with every kind of risk, whose files are filed by quarter."""

MODEL = """
name = "Tiny <b>Mutual</b>"
currency = "USD"
unit = 1000
surplus = 9_000

[triangles]
files = ["data/{{quarter}}/triangles.csv"]

[lines.auto]
premium = 5_000
expense_ratio = 0.25
loss_ratio = 0.65

[lines."fire|[x](y)"]
premium = 4_000
expense_ratio = 0.3
loss_ratio = 0.45
loss_ratio_cv = 0.1
payout = [0.8, 0.2]

[[catastrophes]]
name = "storm"
line = "fire|[x](y)"
frequency = 0.5
severity = {{ kind = "pareto", minimum = 300, shape = 1.5, cap = 20_000 }}

[[treaties]]
name = "cat_xol"
kind = "excess_of_loss"
lines = ["fire|[x](y)"]
risks = ["catastrophe"]
attachment = 1_000
limit = 4_000
premium = 200
reinstatements = [1.0]

[investments]
expected_return = 0.045
volatility = 0.04

[simulation]
years = 4_000

[schedule]
{schedule}
"""
_PAID_BY_AGE = (0.4, 0.7, 0.86, 0.95, 0.99, 1.0)


def write_project(folder, quarters=("2007Q4",), schedule=""):
    folder.mkdir(parents=True, exist_ok=True)
    for quarter in quarters:
        deliver(folder, quarter)
    model = folder / "model.toml"
    model.write_text(MODEL.format(schedule=schedule))
    return model


def deliver(folder, quarter):
    """The triangles at the last year end, on or before the quarter's end."""
    last = int(quarter[:4]) - (not quarter.endswith("4"))
    lines = ["line,origin,age,paid,incurred,premium"]
    for origin in range(last - 5, last + 1):
        for age, share in enumerate(_PAID_BY_AGE[: last - origin + 1], 1):
            ultimate = 3000 + 40 * ((origin * 7 + age * 3) % 5)
            lines.append(f"auto,{origin},{12 * age},{ultimate * share:.0f},{ultimate + 60},4800")
    file = folder / "data" / quarter / "triangles.csv"
    file.parent.mkdir(parents=True, exist_ok=True)
    file.with_suffix(".part").write_text("\n".join(lines) + "\n")
    file.with_suffix(".part").replace(file)
