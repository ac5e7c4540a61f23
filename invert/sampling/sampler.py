"""The adapter over emcee: independent tempered runs, advanced in rounds until they converge."""

import time
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import NamedTuple

import emcee
import numpy as np

from ...planets import InputError
from ...planets.common import FloatArray, Progress, no_progress
from ...planets.parallel import parallel_map
from .checkpoint import Checkpoint
from .diagnostics import RUNS, Verdict, judge, quantities_of
from .moves import Target, TemperedSweeps

LEAST_SWEEPS = 1000
_LADDER_STEP = 0.35
_ROUND_DRAWS = 32
_MOST_DRAWS, _MOST_VALUES = 768, 4_000_000
_ANNEALING_ROUNDS = 12
_ARCHIVE_STATES = 1024
_SAVE_EVERY_S = 5.0


@dataclass(frozen=True)
class Plan:
    """Walkers on each temperature level of each run, and the most sweeps that they make."""

    levels: int
    walkers: int
    max_sweeps: int
    seed: int = 0


class Samples(NamedTuple):
    """Draws at unit temperature, shaped (walker, draw, column), with one run after another."""

    vectors: FloatArray
    notes: FloatArray
    verdict: Verdict


@dataclass
class _State:
    """`history` is (run, draw, walker, column). Its columns are a vector and then its notes."""

    history: FloatArray
    rounds: int = 0
    thin: int = 1
    sweeps: int = 0
    failures: int = 0


def sample(
    target: Target,
    starts: FloatArray,
    plan: Plan,
    reported: Callable[[FloatArray, FloatArray], FloatArray],
    checkpoint: Checkpoint | None = None,
    progress: Progress = no_progress,
) -> Samples:
    """Sample until converged, or for `plan.max_sweeps`.

    Parameters
    ----------
    starts : array, shape (many, parameter)
        Guesses that cover every mode. Each run starts from the best of its own share.
    reported
        From vectors and notes to the quantities that must converge, along the last axis.
    """
    shares = np.array_split(starts, RUNS)
    stored = checkpoint.load() if checkpoint else None
    if stored:
        state = _State(stored.pop("history"), **{k: int(v) for k, v in stored.items()})
    else:
        state = _State(np.stack([_begin(target, share, plan) for share in shares]))
        state.thin = int(np.clip(plan.max_sweeps // (4 * _ANNEALING_ROUNDS * _ROUND_DRAWS), 1, 8))
    saved_at, due = time.monotonic(), 0.0
    while True:
        rounds = parallel_map(
            lambda run: _round(target, plan, state, run, shares[run]), range(RUNS)
        )
        _record(state, np.stack([draws for draws, _ in rounds]), sum(n for _, n in rounds))
        spent = state.sweeps / plan.max_sweeps
        if state.rounds >= _ANNEALING_ROUNDS + 8 and (spent >= 1 or state.rounds % 2 == 0):
            samples = _judge(state, target, plan, reported)
            if samples.verdict.converged or spent >= 1:
                progress("Sampling", 1.0)
                return samples
            due = max(due, samples.verdict.share_done)
        progress("Sampling", max(due, spent))
        if checkpoint and time.monotonic() - saved_at > _SAVE_EVERY_S:
            checkpoint.save(asdict(state))
            saved_at = time.monotonic()


def check_sweeps(max_sweeps: int | None) -> None:
    if max_sweeps is not None and max_sweeps < LEAST_SWEEPS:
        raise InputError(f"max_sweeps is {max_sweeps}, but must be at least {LEAST_SWEEPS}.")


def _begin(target: Target, starts: FloatArray, plan: Plan) -> FloatArray:
    """One draw of history, from the best starts."""
    starts = np.ascontiguousarray(starts)
    notes = np.zeros((len(starts), target.note_owner.size))
    target.evaluate(starts, notes, True)
    total = notes[:, : 1 + target.groups].sum(axis=1)
    best = np.argsort(-total, kind="stable")[: plan.levels * plan.walkers]
    if not np.isfinite(total[best]).all():
        raise InputError(
            "Too few models within the prior can predict these picks. Check that the prior lets "
            "vs rise with depth, so that it traps Rayleigh waves."
        )
    return np.hstack([starts[best], notes[best]])[None]


def _round(
    target: Target, plan: Plan, state: _State, run: int, starts: FloatArray
) -> tuple[FloatArray, int]:
    """Advance one run with a fixed archive. Its random numbers depend on its number alone."""
    size, history = target.owner.size, state.history[run]
    seed = np.random.SeedSequence(plan.seed, spawn_key=(run, state.rounds))
    rng = np.random.default_rng(seed)
    recent = history[len(history) // 2 :, :, :size].reshape(-1, plan.levels, plan.walkers, size)
    draws, walkers = (rng.integers(n, size=_ARCHIVE_STATES) for n in (len(recent), plan.walkers))
    archive = np.ascontiguousarray(recent[draws, :, walkers].transpose(1, 0, 2))
    # Some starts always stay, so that a mode that has emptied can be found again.
    fresh = _ARCHIVE_STATES // (16 if state.rounds else 1)
    archive[:, :fresh] = starts[rng.integers(len(starts), size=fresh)]

    betas, now = _LADDER_STEP ** np.arange(plan.levels), history[-1].copy()
    if state.rounds < _ANNEALING_ROUNDS:
        coldest = 0.02 ** max(1 - state.rounds / (_ANNEALING_ROUNDS - 3), 0)
        betas = np.minimum(betas, coldest)
        _rescue(now, size, target.groups, betas, rng)
    move = TemperedSweeps(target, archive, fresh, betas, state.thin, rng)
    notes = now[:, size:].copy()
    start = emcee.State(
        now[:, :size].copy(),
        log_prob=notes[:, : 1 + target.groups].sum(axis=1),
        blobs=notes,
        random_state=np.random.RandomState(seed.generate_state(4)).get_state(),
    )
    # The move calls the target itself, because it must tell it which parameters changed.
    sampler = emcee.EnsembleSampler(len(now), size, target.evaluate, moves=move)
    steps = sampler.sample(
        start, iterations=_ROUND_DRAWS, store=False, skip_initial_state_check=True
    )
    return np.array(
        [np.hstack([step.coords, np.asarray(step.blobs)]) for step in steps]
    ), move.failures


def _rescue(
    walkers: FloatArray, size: int, groups: int, betas: FloatArray, rng: np.random.Generator
) -> None:
    """While annealing, replace a walker that is stuck far below the others of its level."""
    for level, beta in zip(np.split(walkers, betas.size), betas, strict=True):
        total = beta * level[:, size : size + 1 + groups].sum(axis=1)
        stuck = total < np.quantile(total, 0.75) - 8 - 2 * np.sqrt(size)
        level[stuck] = level[rng.choice(np.flatnonzero(~stuck), stuck.sum())]


def _record(state: _State, draws: FloatArray, failures: int) -> None:
    state.rounds += 1
    state.sweeps += _ROUND_DRAWS * state.thin
    state.failures += failures
    keep = state.rounds > _ANNEALING_ROUNDS
    state.history = np.concatenate([state.history, draws], axis=1) if keep else draws
    # With many events, fewer draws are kept, so that memory does not grow with them.
    kept = state.history.shape[1]
    if kept > _MOST_DRAWS or (kept > _MOST_DRAWS / 8 and state.history.size > _MOST_VALUES):
        state.history, state.thin = state.history[:, 1::2], 2 * state.thin


def _judge(
    state: _State,
    target: Target,
    plan: Plan,
    reported: Callable[[FloatArray, FloatArray], FloatArray],
) -> Samples:
    """The first eighth after annealing is burn-in."""
    cold = state.history[:, state.history.shape[1] // 8 :, : plan.walkers].transpose(0, 2, 1, 3)
    vectors, notes = np.split(cold.reshape(-1, *cold.shape[2:]), [target.owner.size], axis=-1)
    last = state.sweeps >= plan.max_sweeps
    quantities = quantities_of(reported(vectors, notes))
    return Samples(vectors, notes, judge(quantities, state.sweeps, last, state.failures))
