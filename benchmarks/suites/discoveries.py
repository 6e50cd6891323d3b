"""Whether the mFDR and the bound of stability selection hold, by simulation."""

from functools import partial

import numpy as np
from command import make_parser, run_parts, start
from kinds import estimator_class, search_class
from measure import print_row

from skirl1 import StabilitySelection

N_TRUE = 3
# name: (kind, parameters, a draw of y from its signal)
LOSSES = {
    "least squares": ("number", {}, lambda raw, rng: raw + rng.standard_normal(len(raw))),
    "Huber": ("number", {"loss": "huber"}, lambda raw, rng: raw + rng.standard_t(2, len(raw))),
    "two classes": ("class", {}, lambda raw, rng: 2 * raw + rng.logistic(size=len(raw)) > 0),
    "counts": ("count", {}, lambda raw, rng: rng.poisson(np.exp(1 + raw))),
    "overdispersed": ("count", {}, lambda raw, rng: rng.poisson(rng.exponential(np.exp(1 + raw)))),
    "Cox": (
        "survival",
        {},
        lambda raw, rng: np.c_[rng.exponential(np.exp(-raw)), rng.random(len(raw)) < 0.8],
    ),
}


def mfdr(projects, args):
    print("\nprojected" * projects)
    print("mean rate over paths on 120 x 200: reported and true, on noise and with 3 effects")
    print_row("", "reported", "true", "reported", "true")
    for name, (kind, params, draw) in LOSSES.items():
        row = []
        for n_true in 0, N_TRUE:
            rates = []
            for rng in map(np.random.default_rng, range(args.seeds)):
                X = rng.standard_normal((120, 200))
                y = draw(0.7 * X[:, :n_true].sum(axis=1), rng)
                if projects:
                    path = search_class(kind).recommended(alphas=40, **params).fit(X, y).path_
                else:
                    path = estimator_class(kind)(**params).path(X, y, alphas=40, max_features=30)
                false = np.count_nonzero(path.coefs[..., n_true:], axis=-1).ravel()
                both = np.c_[path.mfdr(X, y), false / np.maximum(path.n_nonzero, 1)]
                rates += list(both[path.n_nonzero > 0])
            row += list(np.mean(rates, axis=0))
        print_row(name, *row)


def plain(rng):
    X = rng.standard_normal((200, 60))
    return "number", {}, X, X[:, :N_TRUE].sum(axis=1) + rng.standard_normal(200), {}


def few_rows(rng):
    _, _, X, y, _ = plain(rng)
    return "number", {}, X[:12], y[:12], {}


def constant_columns(rng):
    _, _, X, y, _ = plain(rng)
    return "number", {}, np.c_[X[:, :20], np.ones((200, 500))], y, {}


def dominant_feature(rng):
    _, _, X, y, _ = plain(rng)
    return "number", {}, X, y + 1e4 * X[:, 0], {}


def categories(rng):
    _, _, X, y, _ = plain(rng)
    dummies = [np.eye(8)[rng.integers(8, size=200)] for _ in range(5)]
    return "number", {"feature_groups": "dummies"}, np.hstack([X, *dummies]), y, {}


def matched_pairs(rng):
    _, _, X, y, _ = plain(rng)
    is_case = y.reshape(-1, 2) == y.reshape(-1, 2).max(axis=1, keepdims=True)
    return "survival", {}, X, np.c_[np.ones(200), is_case.ravel()], {"strata": np.arange(200) // 2}


def stability(args):
    print("\nstability selection with 3 effects: means over the draws")
    print_row("", "false ones", "their bound", "recall")
    for design in plain, few_rows, constant_columns, dominant_feature, categories, matched_pairs:
        rows = []
        for seed in range(args.seeds):
            kind, params, X, y, per_row = design(np.random.default_rng(seed))
            model = estimator_class(kind)(standardize=True, **params)
            selector = StabilitySelection(model, random_state=seed).fit(X, y, **per_row)
            kept = selector.get_support()
            rows.append(
                [kept[N_TRUE:].sum(), selector.expected_false_positives_, kept[:N_TRUE].mean()]
            )
        print_row(design.__name__.replace("_", " "), *np.mean(rows, axis=0))


def main():
    parts = {"mfdr": partial(mfdr, False), "projected": partial(mfdr, True), "stability": stability}
    run_parts(parts, start(make_parser(__doc__, parts, seeds=20)))
