"""The sampler of the interior: each event's patch given the model, and the model given the patches.

Given the patches, the likelihood is Gaussian in the weights, so they are integrated out. The few
traits are then drawn by resampling a batch of proposals together with the present value (Andrieu
et al. 2010), and the weights from their Gaussian. docs/likelihood.md has the algebra.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import softmax
from scipy.stats import multivariate_t

from ...planets.common import FloatArray, IntArray
from .model import HEAT, TRAITS, Model
from .patches import Quadratics, accumulate, choose

_PRIOR_SHARE, _WILDEST = 0.15, 8.0
# Before any is seen, one event in ten is expected to be false or too misread to tell anything.
_SOUND_EVENTS, _FALSE_EVENTS = 4.5, 0.5


class Effort(NamedTuple):
    """The walkers; their proposals in the first sweep and in later ones; and how they warm up."""

    walkers: int = 8
    first_proposals: int = 200
    proposals: int = 12
    warming_rounds: int = 3
    warming_sweeps: int = 8


class Chain(NamedTuple):
    """By (walker, draw). `patches` has one for each event, and `fit` is the log-likelihood."""

    traits: FloatArray
    weights: FloatArray
    patches: IntArray
    fit: FloatArray

    @classmethod
    def joined(cls, chains: Sequence["Chain"], axis: int) -> "Chain":
        return cls._make(np.concatenate(own, axis) for own in zip(*chains, strict=True))

    def thinned(self, step: int) -> "Chain":
        return self._make(own[:, step - 1 :: step] for own in self)


class Run:
    """A group of walkers that share a proposal, and nothing else once they are warm."""

    def __init__(
        self,
        events: Sequence[Quadratics],
        packs: Sequence[tuple[np.ndarray, ...]],
        model: Model,
        nodes: int,
        rng: np.random.Generator,
        effort: Effort,
    ) -> None:
        """The events' nodes are places in the list of `nodes` that `model` was made for. `packs`
        has each event `packed`, which is too large for every run to keep its own."""
        self._events, self._model, self._nodes, self._rng = events, model, nodes, rng
        self._effort, walkers = effort, effort.walkers
        self._proposal, self._regimes = None, int(events[0].regime.max()) + 1
        self._packed = packs
        self._kinds = [np.append(event.regime, self._regimes) for event in events]
        # The patches were drawn under a wide doubt, so any of them is a fair start.
        self._patches = np.column_stack([rng.integers(e.level.size, size=walkers) for e in events])
        self._traits = model.draw_traits(walkers, rng)
        self._sweep(effort.first_proposals)
        for _ in range(effort.warming_rounds):
            self._adapt(self.advance(effort.warming_sweeps))

    @property
    def warming_sweeps(self) -> int:
        return 1 + self._effort.warming_rounds * self._effort.warming_sweeps

    @property
    def state(self) -> tuple[Any, ...]:
        """All that a sweep changes."""
        return self._traits, self._patches, self._proposal, self._rng

    @state.setter
    def state(self, state: tuple[Any, ...]) -> None:
        self._traits, self._patches, self._proposal, self._rng = state

    def advance(self, sweeps: int) -> Chain:
        count = self._effort.proposals * (1 if self._proposal else 4)
        draws = [self._sweep(count) for _ in range(sweeps)]
        return Chain(*(np.stack(part, axis=1) for part in zip(*draws, strict=True)))

    def _adapt(self, chain: Chain) -> None:
        """Replace the walkers that are stuck far below the rest, and fit the proposal to all."""
        walkers, sweeps = chain.fit.shape
        fit = chain.fit[:, -sweeps // 2 :].mean(axis=1)
        good = np.flatnonzero(fit > np.quantile(fit, 0.75) - 10)
        kept = np.where(
            np.isin(range(walkers), good), range(walkers), self._rng.choice(good, walkers)
        )
        self._traits, self._patches = self._traits[kept], self._patches[kept]
        traits = chain.traits[good, sweeps // 4 :].reshape(-1, TRAITS)
        self._proposal = _fitted(traits, self._rng)

    def _sweep(self, count: int) -> Chain:
        rng, model, walkers = self._rng, self._model, self._effort.walkers
        equations = np.zeros((walkers, self._nodes, self._nodes + 1))
        for event, chosen in zip(self._events, self._patches.T, strict=True):
            accumulate(event, chosen.copy(), equations)
        trials = _propose(model, self._proposal, walkers * (count + 1), rng)
        trials[:: count + 1] = self._traits
        odds = _log_odds(model, self._proposal, trials)
        # The proposal's tails reach planets with no chance, whose equations lose all digits.
        wild = (np.abs(trials[:, HEAT:]) > _WILDEST).any(axis=1)
        trials[wild, HEAT:], odds[wild] = 0, -np.inf
        odds = odds.reshape(walkers, -1)
        each = zip(equations, trials.reshape(walkers, -1, TRAITS), odds, strict=True)
        moves = [_draw_model(model, *own, rng) for own in each]
        self._traits, weights = map(np.array, zip(*moves, strict=True))
        excess = excess_of(model, self._traits, weights)
        log_shares = self._log_shares()
        found = [choose(event, excess, log_shares, rng.random(walkers)) for event in self._packed]
        self._patches = np.column_stack([chosen for chosen, _ in found])
        return Chain(self._traits, weights, self._patches, np.sum([f for _, f in found], axis=0))

    def _log_shares(self) -> FloatArray:
        """Each walker's draw of how common each regime is, and then how common it is to mislead."""
        pairs = zip(self._kinds, self._patches.T, strict=True)
        kinds = np.array([own[chosen] for own, chosen in pairs])
        counts = (kinds[..., None] == np.arange(self._regimes + 1)).sum(axis=0)
        before = np.append(np.full(self._regimes, _SOUND_EVENTS / self._regimes), _FALSE_EVENTS)
        draws = self._rng.gamma(counts + before) + 1e-300
        return np.log(draws / draws.sum(axis=1, keepdims=True))


def _fitted(traits: FloatArray, rng: np.random.Generator) -> Any:
    """A Student distribution that is somewhat wider than these draws."""
    least = np.where(np.arange(TRAITS) < HEAT, 0.01**2, 0.15**2) + 1 / (1 + len(traits)) ** 2
    shape: Any = 1.3 * np.cov(traits.T, bias=True) + np.diag(least)
    return multivariate_t(traits.mean(axis=0), shape, df=5, seed=rng)


def _propose(model: Model, proposal: Any, count: int, rng: np.random.Generator) -> FloatArray:
    trials = model.draw_traits(count, rng)
    if proposal:
        fitted = rng.random(count) > _PRIOR_SHARE
        trials[fitted] = proposal.rvs(count)[fitted]
    return trials


def _log_odds(model: Model, proposal: Any, trials: FloatArray) -> FloatArray:
    """Of the prior, over the density of `_propose`."""
    if not proposal:
        return np.zeros(len(trials))
    ratio = proposal.logpdf(trials) - model.log_prior(trials)
    return -np.logaddexp(np.log(_PRIOR_SHARE), np.log1p(-_PRIOR_SHARE) + ratio)


def conditional(
    model: Model, equations: FloatArray, traits: FloatArray
) -> tuple[FloatArray, Callable[[IntArray, np.random.Generator], FloatArray]]:
    """Each row of traits' log-likelihood with the weights integrated out, and a function that
    draws the weights for some of the rows. The last column of `equations` is the pull."""
    used = np.flatnonzero(equations.diagonal())
    (lines, rest), size = model.lines(traits, used), model.size
    block, own = equations[used][:, used], lines.shape[2]
    normal, pull = np.zeros((len(traits), size + 1, size + 1)), np.empty((len(traits), size + 1))
    # Only the lower triangle is read.
    weighed = rest.T @ block
    normal[:, :own, :own] = lines.mT @ (block @ lines)
    normal[:, own:, :own], normal[:, own:, own:] = weighed @ lines, weighed @ rest
    pull[:, :own], pull[:, own:] = equations[used, -1] @ lines, equations[used, -1] @ rest
    # With the pull as its last row, one factorization gives the misfit and the determinant.
    whole = np.zeros((len(traits), size + 1, size + 1))
    whole[:, :-1, :-1] = normal[:, 1:, 1:] + np.eye(size)
    whole[:, -1, :-1] = pull[:, 1:] - normal[:, 1:, 0]
    whole[:, -1, -1] = 1 + 2 * (whole[:, -1] ** 2).sum(axis=1)
    root = np.linalg.cholesky(whole)
    root, solved = root[:, :-1, :-1], root[:, -1, :-1]
    fit = pull[:, 0] - normal[:, 0, 0] / 2 + (solved**2).sum(axis=1) / 2

    def weights(rows: IntArray, rng: np.random.Generator) -> FloatArray:
        moved = solved[rows] + rng.standard_normal((rows.size, size))
        return np.linalg.solve(root[rows].mT, moved[..., None])[..., 0]

    return fit - np.log(root.diagonal(axis1=1, axis2=2)).sum(axis=1), weights


def _draw_model(
    model: Model,
    equations: FloatArray,
    trials: FloatArray,
    odds: FloatArray,
    rng: np.random.Generator,
) -> tuple[FloatArray, FloatArray]:
    fit, weights = conditional(model, equations, trials)
    row = rng.choice(fit.size, 1, p=softmax(fit + odds))
    return trials[row[0]], weights(row, rng)[0]


def excess_of(model: Model, traits: FloatArray, weights: FloatArray) -> FloatArray:
    """By (model, node)."""
    lines, rest = model.lines(traits)
    speeds, others = np.split(weights, [lines.shape[2] - 1], axis=1)
    return lines[..., 0] + (lines[..., 1:] @ speeds[..., None])[..., 0] + others @ rest.T
