"""Why capital moved, and what could move it."""

from layercap.schemas.table import Column, Table
from layercap.schemas.tables.capital import RISKS

# In the order they are walked.
STEPS = (
    "reserves",
    "business_plan",
    "catastrophes",
    "reinsurance",
    "dependence",
    "investments",
    "capital_settings",
    "sampling",
    "software",
)
STRESS_KINDS = ("loss", "assumptions", "independence", "without_treaty")

_FROM = Column("from_run_id", "text", "The run that the walk starts from.")
_STEP = Column("step", "text", "The inputs that take their later values in this step.", choices=STEPS)
_LINE = Column("line", "text", "Line of business; `investments` for market risk.")
_RISK = Column("risk", "text", "Kind of risk.", choices=RISKS)
_CHANGE_SE = Column(
    "economic_capital_change_se",
    "amount",
    "Standard error of the change from sampling, on paired replicates.",
    nullable=True,
    minimum=0,
)

CHANGES = Table(
    "changes",
    "One row per step from an earlier run, in this run's unit. The steps add to the difference of the runs.",
    ("step",),
    (
        _FROM,
        _STEP,
        Column("position", "integer", "Its place in the walk, from 1. The order matters.", minimum=1),
        Column("changed", "flag", "Whether anything differs in this step. If not, it is exactly zero."),
        Column("economic_capital_change", "amount", "What the step adds to economic capital."),
        _CHANGE_SE,
        Column("economic_capital", "amount", "The earlier run's economic capital plus the steps so far."),
        Column("risk_capital_change", "amount", "What the step adds to risk capital."),
        Column("years", "integer", "Years it was measured on; NULL if it needed none.", nullable=True),
        Column("detail", "text", "What differs: model keys, data or versions.", nullable=True),
    ),
)

LINE_CHANGES = Table(
    "line_changes",
    "One row per step and line of either run. A step's rows add to its row of `changes`.",
    ("step", "line"),
    (
        _FROM,
        _STEP,
        _LINE,
        Column("economic_capital_change", "amount", "What the step adds to the line's allocated capital."),
        _CHANGE_SE,
    ),
)

_ASSUMPTION = Column("assumption", "text", "The assumption that is moved, in every line that has it.")
_DIRECTION = Column("direction", "text", "Which way it is moved.", choices=("down", "up"))
_KIND = Column("kind", "text", "What sort of stress it is.", choices=STRESS_KINDS)
_STRESS = Column("stress", "text", "Its name in the model file, the treaty's name, or `independence`.")


def _effects(nullable: bool) -> tuple[Column, ...]:
    return (
        Column("economic_capital", "amount", "The run's economic capital plus the change.", nullable),
        Column("economic_capital_change", "amount", "Its change, on common random numbers.", nullable),
        _CHANGE_SE,
        Column("risk_capital", "amount", "The run's risk capital plus the change.", nullable),
        Column("risk_capital_change", "amount", "Its change, which includes that of the mean.", nullable),
        Column("solvency_ratio", "ratio", "Surplus over risk capital, both after it.", nullable=True),
        Column("raroc", "ratio", "RAROC of all lines' new business together, after it.", nullable=True),
        Column("raroc_change", "ratio", "Its change: 0.01 is one point.", nullable=True),
        Column("years", "integer", "Years it was measured on.", minimum=1),
    )


_LINE_EFFECTS = (
    _LINE,
    Column("economic_capital_change", "amount", "Change in the line's allocated capital, for all risks."),
    Column("raroc", "ratio", "RAROC of the line's new business, after it.", nullable=True),
    Column("raroc_change", "ratio", "Its change: 0.01 is one point.", nullable=True),
)

SENSITIVITIES = Table(
    "sensitivities",
    "One row per assumption and direction, from `layercap stress`.",
    ("assumption", "direction"),
    (
        _ASSUMPTION,
        _DIRECTION,
        Column("shift", "text", "How far it is moved, in words."),
        Column("rank", "integer", "1 for the assumption that moves economic capital most.", minimum=1),
        Column("raroc_rank", "integer", "1 for the one that moves RAROC most.", nullable=True, minimum=1),
        *_effects(nullable=False),
    ),
)

LINE_SENSITIVITIES = Table(
    "line_sensitivities",
    "One row per row of `sensitivities` and line.",
    ("assumption", "direction", "line"),
    (_ASSUMPTION, _DIRECTION, *_LINE_EFFECTS),
)

STRESSES = Table(
    "stresses",
    "One row per named stress, per treaty removed, and for independence. A `loss` leaves the model as it is.",
    ("kind", "stress"),
    (
        _KIND,
        _STRESS,
        Column("description", "text", "What is assumed, in words."),
        Column("loss", "amount", "The stated loss, net of treaties and before tax.", nullable=True),
        Column("surplus_after", "amount", "Surplus less `loss`.", nullable=True),
        Column(
            "return_period",
            "number",
            "Years between results at least `loss` worse than the mean. NULL if too few are simulated.",
            nullable=True,
            minimum=1,
        ),
        Column(
            "own_return_period",
            "number",
            "The same, counting only the risks that the stress strikes.",
            nullable=True,
            minimum=1,
        ),
        Column("years_as_bad", "integer", "Simulated years behind `return_period`.", nullable=True),
        *_effects(nullable=True),
    ),
)

LINE_STRESSES = Table(
    "line_stresses",
    "One row per row of `stresses` and line; for a `loss`, per line that it strikes.",
    ("kind", "stress", "line"),
    (
        _KIND,
        _STRESS,
        _LINE,
        Column("loss", "amount", "The line's part of the stated loss.", nullable=True),
        Column("economic_capital_change", "amount", "Change in the line's allocated capital.", nullable=True),
        *_LINE_EFFECTS[2:],
    ),
)

REVERSE_STRESS = Table(
    "reverse_stress",
    "One row per stress study of a run with a surplus: the years whose loss exhausts it.",
    (),
    (
        Column("surplus", "amount", "Available capital."),
        Column("years", "integer", "Years simulated.", minimum=1),
        Column("ruin_years", "integer", "Those whose loss exceeds surplus.", minimum=0),
        Column("return_period", "number", "`years` over `ruin_years`; NULL if too few.", nullable=True),
        Column("ruin_loss", "amount", "The mean loss of those years; NULL if too few.", nullable=True),
    ),
)

REVERSE_STRESS_UNITS = Table(
    "reverse_stress_units",
    "One row per unit: what the years that exhaust surplus are made of. Empty if there are too few.",
    ("line", "risk"),
    (
        _LINE,
        _RISK,
        Column("ruin_loss", "amount", "The unit's mean loss in those years."),
        Column("ruin_loss_se", "amount", "Its standard error, taking the years as independent.", minimum=0),
        Column("mean_loss", "amount", "Its mean loss in all years."),
        Column("share", "ratio", "Its share of the amount by which those years are worse than the mean."),
    ),
)
