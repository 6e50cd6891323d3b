"""The tables behind data/peer_figures.json. Run this file, with R and glum, to write it again."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

FILE = Path(__file__).parent / "data" / "peer_figures.json"
GLUM_ALPHAS, GLUM_POWERS = (0.02, 0.2), (1.2, 1.5, 2.0)
# Each model gives its estimates, its standard errors and its cluster-robust ones, without the
# intercept; and then the p-value of Wald's test of the site.
R_FITS = """
library(sandwich); library(survival)
d <- data.frame(X[, 1:4], site = factor(X[, 5]))
exact <- glm.control(1e-14, 100)
report <- function(name, b, plain, robust, freedom) {
  own <- grepl("site", names(b)); kept <- names(b) != "(Intercept)"
  wald <- drop(b[own] %*% solve(plain[own, own], b[own])) / sum(own)
  give(name, c(b[kept], sqrt(diag(plain))[kept], sqrt(diag(robust))[kept],
               pf(wald, sum(own), freedom, lower.tail = FALSE)))
}
fits <- list(
  squared = lm(y[, 1] ~ ., d),
  binomial = glm(y[, 2] ~ ., binomial, d, control = exact),
  poisson = glm(y[, 3] ~ ., poisson, d, control = exact),
  gamma = glm(y[, 4] ~ ., Gamma("log"), d, control = exact)
)
for (name in names(fits)) {
  fit <- fits[[name]]
  freedom <- if (name %in% c("squared", "gamma")) df.residual(fit) else Inf
  report(name, coef(fit), vcov(fit), vcovCL(fit, cluster = groups[, 1]), freedom)
}
fit <- coxph(Surv(y[, 5], y[, 6]) ~ ., d, cluster = groups[, 1])
report("cox", coef(fit), fit$naive.var, fit$var, Inf)
"""


def table(n=900):
    """Four correlated numbers and a site, a y for each loss, and 60 clusters of unequal sizes."""
    rng = np.random.default_rng(0)
    groups = rng.integers(60, size=n)
    numbers = rng.standard_normal((n, 4)) + 0.7 * rng.standard_normal((60, 1))[groups]
    site = rng.integers(4, size=n)
    eta = numbers @ [0.5, -0.4, 0.05, 0] + np.array([0, 0.6, -0.3, 0.2])[site]
    times = np.ceil(30 * rng.exponential(np.exp(-eta)))  # with ties
    ys = {
        "squared": eta + rng.standard_normal(n),
        "binomial": 1.0 * (rng.random(n) < expit(eta)),
        "poisson": rng.poisson(np.exp(eta)),
        "gamma": rng.gamma(2, 50 * np.exp(eta)),
        "cox": np.c_[times, rng.random(n) < 0.7],
    }
    X = pd.DataFrame(numbers).add_prefix("x").assign(site=pd.Categorical(site))
    return X, ys, groups


def claims(power):
    X, ys, _ = table()
    return X.iloc[:, :4].to_numpy(), ys["gamma"] / 100 * (ys["binomial"] if power < 2 else 1)


def _glum_fit(power, alpha):
    from glum import GeneralizedLinearRegressor, TweedieDistribution

    model = GeneralizedLinearRegressor(
        family=TweedieDistribution(power), link="log", alpha=alpha, l1_ratio=1, gradient_tol=1e-10
    ).fit(*claims(power))
    return [*model.coef_, model.intercept_]


if __name__ == "__main__":
    from r_session import run_r

    X, ys, groups = table()
    found = run_r(R_FITS, X=X.to_numpy(float), y=np.column_stack(list(ys.values())), groups=groups)
    figures = {name: values.tolist() for name, values in found.items()}
    figures |= {f"glum {p} {a}": _glum_fit(p, a) for p in GLUM_POWERS for a in GLUM_ALPHAS}
    lines = (f"{json.dumps(name)}: {json.dumps(values)}" for name, values in figures.items())
    FILE.write_text("{\n" + ",\n".join(lines) + "\n}\n")
