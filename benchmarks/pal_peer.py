"""The workload in PAL (proteusllp-actuarial-library). Runs under PAL's own Python, and prints JSON.

It reads the model as JSON from standard input. It does the least that gives capital and one allocation.
"""

import json
import resource
import sys
import time
from typing import Any

import numpy as np
from pal import config, contracts, copulas, distributions, frequency_severity, risk_measures


def capital(model: dict[str, Any], years: int) -> dict[str, Any]:
    config.n_sims = years
    by_line: dict[str, list[Any]] = {name: [] for name in model["lines"]}
    joined = []
    for name, line in model["lines"].items():
        if "reserve" in line:
            plan = (line["premium"] * line["loss_ratio"], line["loss_ratio_cv"])
            for mean, cv in ((line["reserve"]["mean"], line["reserve"]["cv"]), plan):
                sigma = np.log1p(cv**2) ** 0.5
                joined.append(distributions.LogNormal(np.log(mean) - sigma**2 / 2, sigma).generate())
                by_line[name].append(joined[-1])
    correlation = np.full((len(joined),) * 2, model["dependence"]["between_lines"])
    np.fill_diagonal(correlation, 1)
    copulas.StudentsTCopula(correlation, model["dependence"]["degrees_of_freedom"]).apply(joined)
    perils = {peril["line"]: peril for peril in model["catastrophes"]}
    for treaty in model["treaties"]:
        (name,) = treaty["lines"]
        source = perils.get(name) or model["lines"][name]["large_losses"]
        size = source["severity"]
        if size["kind"] == "pareto":
            severity = distributions.Pareto(size["shape"], size["minimum"])
        else:
            severity = distributions.LogNormal(size["mu"], size["sigma"])
        counts = distributions.Poisson(source["frequency"])
        claims = frequency_severity.FrequencySeverityModel(counts, severity).generate()
        layer = contracts.XoL(treaty["name"], treaty["limit"], treaty["attachment"], treaty["premium"])
        by_line[name] += [claims.aggregate(), -layer.apply(claims).recoveries.aggregate()]
    lines = {name: sum(units[1:], units[0]) for name, units in by_line.items()}
    lines = {name: loss - float(loss.values.mean()) for name, loss in lines.items()}
    first, *others = lines.values()
    total = sum(others, first)
    economic = float(np.quantile(total.values, 0.995, method="inverted_cdf"))
    # PAL's layers take losses that are not negative; a year below the mean gets no capital either way.
    with np.errstate(invalid="ignore"):
        layers = risk_measures.percentile_layer(np.maximum(total, 0), economic)
    return {
        "capital": economic,
        "lines": {name: float(layers.allocate(loss)) for name, loss in lines.items()},
    }


def main() -> None:
    model = json.load(sys.stdin)
    capital(model, 1000)
    started = time.perf_counter()
    found = capital(model, int(sys.argv[1]))
    seconds, peak = time.perf_counter() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(
        json.dumps(
            found | {"seconds": seconds, "peak_bytes": peak * (1 if sys.platform == "darwin" else 1024)}
        )
    )


if __name__ == "__main__":
    main()
