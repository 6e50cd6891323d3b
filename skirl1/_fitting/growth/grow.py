"""Grow the finer bends and the pairs that explain a first fit's residuals beyond chance.

This is the forward pass of MARS (Friedman, 1991), with a score test in place of its least squares.

1. Fit the single columns.
2. Screen all pairs at once, and look closely at the best few.
3. Each of those, and each curve, proposes a few terms. The exact test admits some.
4. Fit again, and go back to step 2.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._input.data import Data
from ..._input.parameters.interactions import Interactions
from ..._input.parameters.solver import Parameters
from ..._input.tables.matrix import values_of
from ..._input.terms.curve import Curve
from ..._input.terms.encoding import Encoding
from ..._input.terms.number import Number
from ..._input.terms.pair import Pair
from ..._solver.arrays import Floats, Indices, Matrix
from .candidates import LEAST_TERM_ROWS, Bends, Candidates, Factors, Products
from .first_fit import MOST_RICH_INPUTS, first_fit
from .screening import PairScreen

# The squared z that adds a bend, or a term to a pair that is open. Noise reaches it once in 600.
FURTHER_SCORE = 10
# Where many small terms remain, as with little noise, the last rounds ask only this score of a
# pair or a curve that has grown. Such a term may be noise, which flatters the folds' scores by
# about 7 over the number of rows. So each needs so many rows, which keeps that below 2% in all.
WEAK_SCORE, ROWS_PER_WEAK, WEAK_ROUNDS = 5, 400, 3
# At most so many terms are grown, and each has so many rows.
MOST_GROWN, ROWS_PER_GROWN = 200, 20
# There are at most so many rounds, since each costs a new fit. Bends alone need fewer.
BEND_ROUNDS, PAIR_ROUNDS = 2, 6
# A round looks closely at so many new pairs.
NEW_PAIRS_PER_ROUND = 10
# The weaker inputs are straight factors, up to so many inputs in all.
MOST_PAIRED_INPUTS = 250


def grow(
    parameters: Parameters,
    X: Matrix,
    data: Data,
    values: Matrix,
    may_bend: set[int],
    interactions: Interactions,
    groups: Indices | None,
) -> Encoding:
    """X and `data` encode the `values`. Return their encoding with all that was grown."""
    growth = Growth(parameters, X, data, values, may_bend, groups)
    if interactions.most:
        growth.grow_pairs(interactions)
    else:
        growth.grow_bends()
    return growth.encoding()


class Growth:
    """The fit so far, with the candidates of each curve and of each pair under review."""

    def __init__(
        self,
        parameters: Parameters,
        X: Matrix,
        data: Data,
        values: Matrix,
        may_bend: set[int],
        groups: Indices | None,
    ) -> None:
        self._fit, self._rows, self._weights, self._inputs = first_fit(parameters, X, data, groups)
        self._values, self._terms = values, {j: data.encoding[j] for j in self._inputs}
        self._given, self._room = data.encoding, min(MOST_GROWN, len(self._rows) // ROWS_PER_GROWN)
        bending = [j for j in self._inputs if j in may_bend][:MOST_RICH_INPUTS]
        self._bends = {
            j: Bends(term, self._column(j), self._weights, self._fit)
            for j in bending
            if isinstance(term := self._terms[j], Curve) and len(self._rows) > 2 * LEAST_TERM_ROWS
        }
        self._may_pair = [j for j in self._inputs if not data.has_sign(j)]
        self._pairs: dict[tuple[int, int], Products] = {}
        self._most_pairs, self._opening_score = 0, np.inf
        self._weak_room = len(self._rows) // ROWS_PER_WEAK

    def _column(self, j: int) -> Floats:
        return values_of(self._values, j)[self._rows].astype(np.float64)

    def _open_pairs(self) -> list[Products]:
        return [products for products in self._pairs.values() if products.grown]

    def round(self, takes_weak: bool = False) -> bool:
        """Test the terms that the candidates propose, and say whether any was admitted."""
        residuals, before = self._fit.residuals, self._room
        sources: list[Candidates] = [*self._bends.values(), *self._pairs.values()]
        proposed = [(source, k) for source in sources for k in source.proposals(residuals)]
        is_bend = np.array([isinstance(source, Bends) for source, _ in proposed], bool)

        def needed() -> Floats:
            further = WEAK_SCORE if takes_weak and self._weak_room > 0 else FURTHER_SCORE
            opening = self._opening_score if len(self._open_pairs()) < self._most_pairs else np.inf
            has_grown = [bool(source.grown) for source, _ in proposed]
            least = np.where(has_grown, further, np.where(is_bend, FURTHER_SCORE, opening))
            return least * (1 if self._room > 0 else np.inf)

        def admitted(place: int, score: float) -> None:
            proposed[place][0].take(proposed[place][1])
            self._room -= 1
            self._weak_room -= score < FURTHER_SCORE

        if proposed and self._room > 0:
            columns = np.array([source.column(k) for source, k in proposed])
            self._fit.admit(columns, needed, admitted)
        return self._room < before

    def grow_bends(self) -> None:
        for _ in range(BEND_ROUNDS):
            if not self.round():
                break

    def grow_pairs(self, interactions: Interactions) -> None:
        """Bends compete with the pairs, so that neither stands in for the other."""
        listed = [pair for pair in interactions.listed or [] if self._terms.keys() >= set(pair)]
        inputs = self._may_pair[:MOST_PAIRED_INPUTS]
        if interactions.listed is not None:
            inputs = sorted({j for pair in listed for j in pair})
        rich = set(inputs if listed else inputs[:MOST_RICH_INPUTS])
        factors = {j: found for j in sorted(inputs) if (found := self._factors(j, j in rich))}
        screen = PairScreen(factors) if len(factors) > 1 and not listed else None
        self._most_pairs, seen = interactions.most, set[tuple[int, int]]()
        self._opening_score = max(screen.opening_score if screen else 0, FURTHER_SCORE)
        for first, second in (pair for pair in listed if factors.keys() >= set(pair)):
            self._offer(first, second, Products(factors[first], factors[second], self._fit))
        for _ in range(PAIR_ROUNDS):
            if screen and len(self._open_pairs()) < self._most_pairs:
                new = [pair for pair in screen.ranked(self._fit.residuals) if pair not in seen]
                for pair in new[:NEW_PAIRS_PER_ROUND]:
                    self._pairs[pair] = Products(factors[pair[0]], factors[pair[1]], self._fit)
                    seen.add(pair)
            elif screen:
                self._pairs = {pair: found for pair, found in self._pairs.items() if found.grown}
            if not self.round():
                break
        for _ in range(WEAK_ROUNDS):
            if not (self._open_pairs() and self.round(takes_weak=True)):
                break

    def _factors(self, j: int, is_rich: bool) -> Factors | None:
        """Return None for an input that is constant."""
        term, values = self._terms[j], self._column(j)
        if isinstance(term, Number):
            term = self._terms[j] = term.with_median(values, self._weights)
        factors = Factors(term, term.factor_places(is_rich), values, self._weights)
        return factors if len(factors.basis) > 1 else None

    def _offer(self, first: int, second: int, products: Products) -> None:
        """Give a pair that the user has listed the products of its lines and levels, untested."""
        self._pairs[first, second] = products
        ones, others = (
            [
                k
                for k, place in enumerate(factors.places)
                if place not in (*term.hinges, *term.levels[:1])
            ]
            for term, factors in (
                (self._terms[first], products.first),
                (self._terms[second], products.second),
            )
        )
        terms = [one * len(products.second.places) + other for one in ones for other in others]
        columns = {k: column for k in terms if np.ptp(column := products.column(k))}
        for k in columns:
            products.take(k)
        if columns:
            self._fit.admit(
                np.array([*columns.values()]), lambda: np.zeros(len(columns)), lambda *_: None
            )

    def _with_bends(self, j: int) -> Any:
        term, bends = self._terms[j], self._bends.get(j)
        if not (bends and bends.grown and isinstance(term, Curve)):
            return term
        return replace(term, fine_knots=tuple(bends.knots[bends.grown].tolist()))

    def encoding(self) -> Encoding:
        """Return the given encoding itself, if nothing was grown."""
        changed = {j for j, bends in self._bends.items() if bends.grown}
        pairs = {}
        for inputs, products in self._pairs.items():
            if products.grown:
                sides = products.first, products.second
                chosen = np.divmod(sorted(products.grown), len(products.second.places))
                places = [np.take(side.places, k) for side, k in zip(sides, chosen, strict=True)]
                offsets = [side.offsets[k] for side, k in zip(sides, chosen, strict=True)]
                pairs[inputs] = Pair(np.array(places), np.array(offsets), inputs=inputs)
                changed.update(inputs)
        if not changed:
            return self._given
        terms = {j: self._with_bends(j) for j in changed}
        return replace(
            self._given.with_terms(terms), pairs=tuple(pairs[key] for key in sorted(pairs))
        )
