"""Model keys for the analysis of change and for stress tests."""

from layercap.schemas.model.section import Section


class ExplainSections(Section):
    """The model's top-level sections that only the explain stage reads."""
