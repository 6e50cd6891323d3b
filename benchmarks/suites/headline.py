"""Held-out loss against the number of features on real tables, by nested cross-validation."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from command import make_parser, start
from contenders import CONTENDERS
from joblib import Parallel, delayed
from kinds import five_folds, held_out_loss
from matplotlib.figure import Figure
from measure import capped_mean, geometric_mean
from public_tables import NAMES, public_table
from r_session import has_glmnet

NO_BUDGET = 10**6
BUDGETS = [3, 5, 10, NO_BUDGET]
# Only a model that is always empty has a ratio of sizes beyond this.
MOST_RATIO = 100
PEERS = ["glmnet", "relaxed Lasso", "abess"]
# Their many unpenalised Cox fits would take longer than all the rest together.
NOT_FOR_SURVIVAL = "relaxed Lasso", "abess"


def score(table, name, budgets):
    """A row for each budget, with means over the outer folds."""
    warnings.simplefilter("ignore")
    X, y, kind, rows = table.X, table.y, table.kind, []
    for train, test in five_folds(y, kind, 0):
        models = CONTENDERS[name](X[train], y[train], kind, budgets)
        rows.append([(held_out_loss(m, X[test], y[test], kind), m.size) for m in models])
    frame = pd.DataFrame(np.mean(rows, axis=0), columns=["loss", "features"])
    return frame.assign(table=table.name, kind=kind, contender=name, budget=budgets)


def wide(results, column):
    return results.pivot(index=["budget", "table"], columns="contender", values=column)


def report(results):
    losses, sizes = wide(results, "loss"), wide(results, "features")
    rows = {}
    for budget in losses.index.unique("budget"):
        for peer in losses.columns.drop("skirl1"):
            loss, size = (
                own.loc[budget, "skirl1"] / own.loc[budget, peer] for own in (losses, sizes)
            )
            rows["none" if budget == NO_BUDGET else budget, peer] = {
                "loss: median": loss.median(),
                "capped mean": capped_mean(loss),
                "wins": f"{(loss < 1).sum()} of {loss.count()}",
                "worst": loss.max(),
                "features": geometric_mean(size.dropna().clip(1 / MOST_RATIO, MOST_RATIO)),
            }
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["budget", "peer"])
    print(table.round(3).to_string())


def draw(results, file):
    figure = Figure(figsize=(6.4, 3.9), layout="constrained")
    ax, losses, sizes = figure.subplots(), wide(results, "loss"), wide(results, "features")
    lasso = "glmnet" if "glmnet" in losses else "Lasso"
    ratios = losses.div(losses.loc[NO_BUDGET, lasso], axis=0, level="table")
    labels = {"skirl1": "skirl1, recommended()", "glmnet": "Lasso, cv.glmnet"}
    for name, marker in zip(["skirl1", lasso, "relaxed Lasso", "abess"], "osD^", strict=True):
        if name in losses:
            x = np.exp(np.log(sizes[name].clip(lower=1)).groupby("budget").mean())
            y = ratios[name].groupby("budget").agg(capped_mean)
            label = labels.get(name, name)
            ax.plot(x, y, marker=marker, label=label, linewidth=2.5 if name == "skirl1" else 1.2)
    ax.set(xscale="log", xlabel="Features used, under budgets of 3, 5, 10 and no limit")
    ax.set_xticks([2, 3, 5, 10, 20, 30], labels=[2, 3, 5, 10, 20, 30])
    ax.set(ylabel="Held-out loss, over that of\nthe Lasso with no budget")
    ax.set_title(f"{results['table'].nunique()} real tables of numbers, classes and counts")
    ax.minorticks_off()
    ax.legend(frameon=False)
    file.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(file, dpi=110)


def show(results, figure_file):
    for is_survival, part in results.groupby(results["kind"] == "survival"):
        print("\nSurvival" if is_survival else "\nNumbers, classes and counts", end="")
        print(": skirl1's figure over the peer's")
        if part["contender"].nunique() > 1:
            report(part)
        if not is_survival and part["contender"].isin(["Lasso", "glmnet"]).any():
            draw(part, figure_file)


def main():
    parser = make_parser(__doc__, NAMES, tables=True)
    parser.add_argument("--peers", nargs="*", choices=list(CONTENDERS)[1:], default=PEERS)
    parser.add_argument("--n-jobs", type=int, default=-1)
    parser.add_argument(
        "--output", type=Path, default=Path("build/headline"), help="for .csv, .png"
    )
    args = start(parser)
    names = ["skirl1", *args.peers]
    if "glmnet" in names and not has_glmnet():
        print("Our own Lasso stands in for glmnet, which needs Rscript and R's glmnet package.")
        names = list(dict.fromkeys("Lasso" if name == "glmnet" else name for name in names))
    tables = args.tables or [public_table(name) for name in args.only]
    pairs = [(table, name) for name in names for table in tables]
    pairs = [
        pair for pair in pairs if pair[0].kind != "survival" or pair[1] not in NOT_FOR_SURVIVAL
    ]
    jobs = (delayed(score)(*pair, BUDGETS) for pair in pairs)
    results = pd.concat(Parallel(args.n_jobs, verbose=5)(jobs))
    args.output.parent.mkdir(parents=True, exist_ok=True)
    results.to_csv(args.output.with_suffix(".csv"), index=False)
    show(results, args.output.with_suffix(".png"))
