"""The search on the true loss, which serves every table that is in memory."""

from dataclasses import replace

from .._blocks.wild_cells import WildColumn, wild_rows
from .._fitting.setup import Setup
from .best_point import pick_point
from .doubts import dominant_columns
from .folds import Fold, training_on
from .projection.rule import average_and_project, choose
from .request import Request
from .run import Selection
from .scoring import Scorer


def exact_search(
    setup: Setup, folds: list[Fold], wild: list[WildColumn], request: Request, scorer: Scorer | None
) -> Selection:
    grid, limit, rule = request.grid, request.max_features, request.rule
    listed = request.candidates.listed(setup)

    def chosen_by(voting: list[Fold]) -> Selection:
        with request.run(setup, voting, folds, listed, scorer) as run:
            if rule != "project":
                return pick_point(run, grid, limit, rule, request.candidates.ps is None)
            projection = average_and_project(run, grid, limit)
            return choose(setup.data, projection, setup.problem.empty.loss)

    is_wild = wild_rows(setup.X, setup.targets.y, wild)
    found = replace(chosen_by(training_on(is_wild, folds, setup.targets)), wild_columns=wild)
    # The other rules promise a choice by the reported scores, unless a wild cell dominates.
    if wild and rule != "project" and not dominant_columns(found):
        return chosen_by(folds)
    return found
