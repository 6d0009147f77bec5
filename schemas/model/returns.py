"""Model keys of the returns stage."""

from layercap.schemas.model.section import Fraction, Rate, Section


class Returns(Section):
    risk_free: Rate = 0.04
    tax_rate: Fraction = 0.21
    hurdle: Fraction = 0.12
    credited_rate: Rate | None = None

    @property
    def hurdle_rate(self) -> float:
        """The after-tax total return that owners require."""
        return self.hurdle


class LinePricing(Section):
    """A line's keys that only the returns stage reads."""


class ReturnSections(Section):
    """The model's top-level sections that only the returns stage reads."""

    returns: Returns = Returns()
