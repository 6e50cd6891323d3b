"""rule="project" over rule="best", in held-out loss and features, by nested cross-validation."""

import warnings

import numpy as np
from command import make_parser, run_parts, start
from joblib import Parallel, delayed
from kinds import nested_score
from measure import capped_mean, geometric_mean, print_row
from public_tables import MANY_CLASSES, public_table
from tables import Table
from workloads import correlated, grouped

# Tables of numbers that are small enough for many searches.
NUMBERS = "bdims", "check_times", "bdf", "bfi", "hotel"


def ratios(table, params):
    warnings.simplefilter("ignore")
    return nested_score(table, **params) / nested_score(table, rule="best", **params)


def compare(title, cases):
    print_row(f"\n{title}", "loss", "features")
    rows = np.array(Parallel(-1)(delayed(ratios)(*case) for case in cases))
    for (table, _), row in zip(cases, rows, strict=True):
        print_row(table.name, *row)
    print_row("mean", capped_mean(rows[:, 0]), geometric_mean(rows[:, 1]))


def classes(args):
    tables = args.tables or map(public_table, MANY_CLASSES)
    compare("three or more classes", [(table, {}) for table in tables])


def huber(args):
    tables = [public_table(name) for name in NUMBERS]
    tables += [
        Table("generated", *correlated(200, 200, 10, 0.7, s, 2)[:2], "number") for s in (0, 1)
    ]
    compare("Huber", [(table, {"loss": "huber"}) for table in tables])


def groups(args):
    """Neighbouring columns, which on the real tables are often dummies of one category."""
    tables = [public_table(name) for name in (*NUMBERS, "loanapp", "children")]
    tables += [Table("generated", *grouped(200, 500, 20, 0.6, s)[:2], "number") for s in (0, 1)]
    cases = [(table, {"feature_groups": np.arange(table.X.shape[1]) // 5}) for table in tables]
    compare("groups of five", cases)


def main():
    parts = {"classes": classes, "huber": huber, "groups": groups}
    run_parts(parts, start(make_parser(__doc__, parts, tables=True)))
