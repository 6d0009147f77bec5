import numpy as np
from scipy.sparse import csr_array

from layercap.tasks.returns.mango import Portfolio, covariances, risk_loads


def cat_load(inputs):
    portfolio = Portfolio(
        np.array(inputs["event_probability"]), csr_array(np.array(inputs["account_losses"], dtype=float))
    )
    if "rule" not in inputs:
        return {
            "mean": portfolio.means,
            "variance": portfolio.variances,
            "covariance": covariances(portfolio, "renewal")[0],
            "portfolio_variance": portfolio.variance,
            "portfolio_sd": portfolio.sd,
        }
    loads = risk_loads(portfolio, inputs["rule"], inputs["mode"], inputs["sd_multiplier"])
    return {"marginal": loads.marginal, "risk_load": loads.risk_load, "total_load": loads.risk_load.sum()}


METHODS = {"cat_load": cat_load}
