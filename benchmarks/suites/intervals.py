"""How often the 95% intervals shown after recommended() miss the truth."""

import warnings
from functools import partial
from itertools import product

import numpy as np
from command import make_parser, start
from joblib import Parallel, delayed
from kinds import search_class
from measure import print_row, timed
from real_designs import Draw, compound_poisson, draw
from workloads import correlated, counts, survival


def overdispersed(seed):
    X, _, coef = counts(300, 200, 8, 0.5, seed)
    rng = np.random.default_rng([seed, 6])
    return X, rng.poisson(np.exp(0.5 + X @ coef) * rng.gamma(2, 0.5, len(X))), coef


def heavy_tails(seed):
    X, y, coef = correlated(200, 200, 8, 0.5, seed)
    noise = np.random.default_rng([seed, 7]).standard_t(2, len(X))
    return X, X @ coef + 0.7 * np.std(y - X @ coef) * noise, coef


def pure_noise(seed):
    X, _, coef = correlated(200, 200, 8, 0.5, seed)
    return X, np.random.default_rng([seed, 8]).standard_normal(len(X)), 0 * coef


def claims(seed):
    X, _, coef = counts(1000, 300, 8, 0.5, seed)
    return X, compound_poisson(np.exp(X @ coef), 3, np.random.default_rng([seed, 9])), coef


def costs(seed):
    X, _, coef = counts(300, 200, 8, 0.5, seed)
    return X, np.random.default_rng([seed, 10]).gamma(1, np.exp(X @ coef)), coef


# name: (kind, a maker that takes a seed, parameters)
DESIGNS = {
    "strong": ("number", partial(correlated, 200, 500, 10, 0.5, snr=5), {}),
    "weak": ("number", partial(correlated, 200, 500, 10, 0.5, snr=1), {}),
    "collinear": ("number", partial(correlated, 200, 500, 10, 0.9, snr=5), {}),
    "tall": ("number", partial(correlated, 1000, 30, 8, 0.7, snr=0.3), {}),
    "logistic": ("class", partial(correlated, 500, 200, 8, 0.5, logistic=True), {}),
    "poisson": ("count", partial(counts, 300, 200, 8, 0.5), {}),
    "overdispersed": ("count", overdispersed, {}),
    "cox": ("survival", partial(survival, 300, 200, 8, 0.5), {}),
    "huber": ("number", heavy_tails, {"loss": "huber"}),
    "noise": ("number", pure_noise, {}),
    "tweedie": ("amount", claims, {}),
    "gamma": ("amount", costs, {"power": 2}),
    "wide": ("number", partial(correlated, 500, 20_000, 20, 0.6), {}),
}
# These are run with no limit, and with max_features=3.
REAL = {
    "guns": ("number", partial(draw, "guns", "number"), {}),
    "guns-counts": ("count", partial(draw, "guns", "count"), {}),
    "guns-cox": ("survival", partial(draw, "guns", "survival"), {}),
    "fatalities": ("number", partial(draw, "fatalities", "number"), {}),
    "fatalities-classes": ("class", partial(draw, "fatalities", "class"), {}),
    "meats": ("number", partial(draw, "meats", "number"), {}),
    "meats-wide": ("number", partial(draw, "meats", "number", n_rows=80), {}),
    "ames": ("number", partial(draw, "ames", "number"), {}),
    "ames-wide": ("number", partial(draw, "ames", "number", n_rows=200), {}),
    "rare-events": ("class", partial(draw, "loans", "rare"), {}),
    "wagepan": ("number", partial(draw, "wagepan", "number"), {}),
    "wagepan-40": ("number", partial(draw, "wagepan", "number", n_clusters=40), {}),
    "guns-gamma": ("amount", partial(draw, "guns", "gamma"), {"power": 2}),
    "loans-tweedie": ("amount", partial(draw, "loans", "amount"), {}),
}
# The wide design is there for its time, so it gets one draw for so many of the others.
DRAWS_PER_WIDE = 15


def true_effects(table, truth):
    if not isinstance(truth, dict):
        return truth[table.index.to_numpy(int)]
    references = table.attrs["references"]
    return np.array([truth.get(own, 0) - truth.get(references.get(own), 0) for own in table.index])


def trial(name, seed, limit):
    warnings.simplefilter("ignore")
    kind, make, params = (DESIGNS | REAL)[name]
    X, y, truth, groups = Draw(*make(seed=seed))
    model = search_class(kind).recommended(max_features=limit, **params)
    n_true = np.count_nonzero(list(truth.values()) if name in REAL else truth)
    search_seconds = timed(partial(model.fit, X, y, groups=groups), most=1)[0]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            seconds, table = timed(partial(model.intervals, X, y, groups=groups), most=1)
        except ValueError:
            return 0, 0, 0, 0, n_true, False, True, False, 0, search_seconds
    is_warned = any("cannot be trusted" in str(own.message) for own in caught)
    table = table[np.isfinite(table["std_error"]) & (table["std_error"] > 0)]
    true = true_effects(table, truth)
    n_missed = np.sum((true < table["lower"]) | (true > table["upper"]))
    is_clear = ((table["lower"] > 0) | (table["upper"] < 0)).to_numpy()
    counted = len(table), n_missed, n_missed * (not is_warned), is_clear[true != 0].sum(), n_true
    return *counted, is_clear[true == 0].any(), False, is_warned, seconds, search_seconds


def few_events(kind, ratio, size, seed, n_events):
    """Return the intervals shown, those that miss, and the true effects found, of six."""
    warnings.simplefilter("ignore")
    rng, d = np.random.default_rng(seed), round(n_events / ratio) - 1
    # Events are the rarer class, the counts above zero, or the deaths. Each is a third of the rows.
    X, coef = rng.standard_normal((3 * n_events, d)), np.zeros(d)
    X[:, 1:] = 0.9 * X[:, 1:] + 0.43 * X[:, :-1]
    coef[rng.choice(d, 6, replace=False)] = (
        size * (1 if kind != "count" else 0.5) * np.tile([1, -1], 3)
    )
    latent = X @ coef + (rng.logistic if kind == "class" else rng.gumbel)(size=len(X))
    shift = np.quantile(latent, 2 / 3)
    y = 1 * (latent > shift)
    if kind == "survival":
        y = np.c_[np.exp(-np.maximum(latent, shift)), y]
    elif kind == "count":  # the first event of a Poisson process has come where y is one
        y = y * (
            1 + rng.poisson(np.maximum(np.exp(X @ coef - shift) - np.exp(X @ coef - latent), 0))
        )
    try:
        table = search_class(kind).recommended(alphas=30).fit(X, y).intervals(X, y)
    except ValueError:
        return 0, 0, 0
    true = coef[table.index.to_numpy(int)]
    is_clear = (table["lower"] > 0) | (table["upper"] < 0)
    return (
        len(table),
        np.sum((true < table["lower"]) | (true > table["upper"])),
        is_clear[true != 0].sum(),
    )


def events_grid(args, n_events):
    ratios = 3, 4, 5, 7, 10, 20
    print(f"\nMissed / found, by the events for each parameter, with {n_events} events")
    print_row("", *ratios, first=18)
    for kind, (name, size) in product(
        ["class", "count", "survival"], [("weak", 0.3), ("strong", 1.5)]
    ):
        cells = []
        for ratio in ratios:
            calls = (
                delayed(few_events)(kind, ratio, size, seed, n_events) for seed in range(args.seeds)
            )
            shown, missed, found = np.mean(Parallel(args.n_jobs)(calls), axis=0)
            cells.append(f"{missed / (shown or 1):.3f}/{found / 6:.2f}")
        print_row(f"{kind}, {name}", *cells, first=18)


def main():
    parser = make_parser(__doc__, [*DESIGNS, *REAL, "events"], seeds=30)
    parser.add_argument("--n-jobs", type=int, default=-1)
    args = start(parser)
    print("shown: finite intervals; silently: missed in a draw that gave no warning of distrust")
    print(
        "found: true effects whose interval excludes zero; false: draws with a null one that does"
    )
    heads = "shown", "missed", "silently", "found", "false", "refused", "warned", "time/search"
    print_row("", *heads, first=22, width=9)
    for name in (own for own in args.only if own != "events"):
        draws = -(-args.seeds // DRAWS_PER_WIDE) if name == "wide" else args.seeds
        for limit in (None, 3) if name in REAL else (None,):
            runs = Parallel(args.n_jobs)(delayed(trial)(name, seed, limit) for seed in range(draws))
            shown, missed, silent, found, true, *rates, seconds, search = np.mean(runs, axis=0)
            shares = missed / (shown or 1), silent / (shown or 1), found / (true or 1), *rates
            label = f"{name}, {limit}" if limit else name
            print_row(label, shown, *np.round([*shares, seconds / search], 3), first=22, width=9)
    if "events" in args.only:
        for n_events in 150, 400:
            events_grid(args, n_events)
