"""Held-out loss and model size on real tables, by nested cross-validation, against the Lasso.

The loss is squared error, or log loss for classes. Without --csv, the tables are scikit-learn's.
"""

import json
from pathlib import Path

import numpy as np
from command import make_parser, start
from lasso import nested_lasso
from measure import geometric_mean, print_row
from nested import nested_score
from tables import bundled_tables

# Each rule is set against the Lasso under the same rule.
LASSO_KEYS = {"best": ("loss", "features"), "1se": ("loss_1se", "features_1se")}


def compare(rule, tables, lasso, n_jobs):
    print(f'\nps="auto", standardize=True, rule="{rule}", against the Lasso by the same rule')
    print_row("", "loss", "Lasso's", "ratio", "features", "Lasso's", "ratio")
    ratios = []
    for table in tables:
        ours = nested_score(table, ps="auto", rule=rule, n_jobs=n_jobs)
        theirs = np.array([lasso[table.name][key] for key in LASSO_KEYS[rule]], float)
        ratios.append(ours / theirs)
        print_row(table.name, *np.column_stack([ours, theirs, ratios[-1]]).ravel())
    losses, sizes = np.transpose(ratios)
    # One table with only empty models would make the whole mean zero or infinite.
    sized = np.isfinite(sizes) & (sizes > 0)
    print_row(
        "geometric mean", "", "", geometric_mean(losses), "", "", geometric_mean(sizes[sized])
    )
    print(f"The loss is lower than the Lasso's on {(losses < 1).sum()} of {len(tables)} tables.")
    if not sized.all():
        print(f"The mean of features leaves out {(~sized).sum()} where one side chose none.")


def main():
    parser = make_parser(__doc__, LASSO_KEYS, tables=True)
    parser.add_argument(
        "--reference",
        type=Path,
        help="the Lasso's figures on the same folds, instead of scikit-learn's: a JSON object of "
        "table names, each with loss, features, loss_1se and features_1se",
    )
    parser.add_argument("--n-jobs", type=int, help="for our searches, which are not timed")
    args = start(parser)
    tables = args.tables or bundled_tables()
    names = [table.name for table in tables]
    if len(set(names)) < len(names):
        parser.error("two tables have the same file name")
    if args.reference:
        lasso = json.loads(args.reference.read_text())
        if missing := [name for name in names if name not in lasso]:
            parser.error(f"{args.reference} has no figures for {missing}")
    else:
        lasso = {table.name: nested_lasso(table) for table in tables}
    print("The Lasso is from", args.reference or "scikit-learn")
    for rule in args.only:
        compare(rule, tables, lasso, args.n_jobs)


if __name__ == "__main__":
    main()
