"""The papers' policies, written as model keys and built as a run builds a line's."""

import numpy as np

from layercap.schemas.model.policy import PolicyTerms
from layercap.schemas.model.returns import Returns
from layercap.tasks.returns.business import Business
from layercap.tasks.returns.terms import build_policy


def business(premium=100, claims=0, expense_ratio=0, payout=(1.0,), discount_factor=1, capital=0):
    return Business("line", premium, expense_ratio, claims, np.array(payout), discount_factor, capital)


def policy(line, terms=None, **returns):
    keys = {"accounting": "statutory", "tax_rate": 0} | returns
    return build_policy(line, PolicyTerms.model_validate(terms or {}), Returns.model_validate(keys))


def shares(amounts):
    return [amount / sum(amounts) for amount in amounts]
