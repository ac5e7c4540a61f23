"""The emcee move: differential evolution on subsets of the parameters, and tempering.

Differences come from an archive of past states (ter Braak and Vrugt 2008), so a few walkers are
enough however many parameters there are.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import emcee
import numpy as np

from ...planets.common import BoolArray, FloatArray, IntArray, inline_kernel, kernel

OWN_DRAWS = 7
_JUMP_SHARE = 0.1
# The groups mix faster than the shared parameters, so they move alone in only some sweeps. The
# second share is for a few groups, which also take part in the joint moves.
_GROUP_SHARES, _FEW_GROUPS = (0.35, 0.1), 2


class Sweeps(NamedTuple):
    """What `run_sweeps` needs. It changes `vectors` and `notes`, which are by walker."""

    vectors: FloatArray
    notes: FloatArray
    betas: FloatArray
    owners: tuple[IntArray, IntArray]
    period: FloatArray
    archive: FloatArray
    along: FloatArray
    axes: FloatArray
    joint: IntArray
    group_share: float
    uniforms: tuple[FloatArray, FloatArray, FloatArray]


class Target(Protocol):
    """A density that is a product of a shared term and one term for each group of parameters.

    Given the shared parameters, the groups are independent. The prior must be uniform.

    Attributes
    ----------
    owner, note_owner
        For each parameter and each note: 0 if it is shared, or else its group, from 1.
    period
        For each parameter: 0, or the period with which it wraps round about 0.
    axes
        Rows of directions in which moves should work well. It must be triangular.
    """

    groups: int
    owner: IntArray
    note_owner: IntArray
    period: FloatArray
    axes: FloatArray

    def evaluate(self, vectors: FloatArray, notes: FloatArray, shared: bool) -> int:
        """Put the log-terms first in each row of `notes`, and return how many models failed."""
        ...

    def sweep(self, sweeps: Sweeps) -> int:
        """Call a kernel that hands these to `run_sweeps`, with the target's own kernels."""
        ...


class TemperedSweeps(emcee.moves.Move):
    """Sweeps that move the shared parameters and every group, and swap temperatures.

    Parameters
    ----------
    archive : array, shape (level, state, parameter)
        Its first `guesses` states are not from the chain.
    betas
        Inverse temperature of each level. Walkers are stored level by level.
    """

    def __init__(
        self,
        target: Target,
        archive: FloatArray,
        guesses: int,
        betas: FloatArray,
        sweeps: int,
        rng: np.random.Generator,
    ) -> None:
        self._target, self._archive, self._betas, self._sweeps = target, archive, betas, sweeps
        free = np.ptp(archive, axis=(0, 1)) > 0
        # With many groups, a move that shifts them all together is never accepted.
        few = target.groups <= _FEW_GROUPS
        self._joint = joint = np.flatnonzero(free & ((target.owner == 0) | few))
        self._group_share = _GROUP_SHARES[few]
        fixed = [np.eye(joint.size), target.axes[np.ix_(joint, joint)]]
        chains = archive[:, min(guesses, archive.shape[1] // 2) :, joint]
        self._axes = np.array([[*fixed, _ridges(own, rng), _ridges(own, rng)] for own in chains])
        self._along = np.ascontiguousarray(archive[:, None][..., joint] @ np.linalg.inv(self._axes))
        self.failures = 0

    def propose(self, model: Any, state: emcee.State) -> tuple[emcee.State, BoolArray]:
        target, vectors, notes = self._target, np.asarray(state.coords), np.asarray(state.blobs)
        before, shape = vectors.copy(), (self._sweeps, len(vectors))
        sizes = (8 + self._joint.size,), (target.groups, 7), (OWN_DRAWS,)
        joint, grouped, own = (model.random.random_sample(shape + size) for size in sizes)
        layout = (target.owner, target.note_owner), target.period
        moves = self._archive, self._along, self._axes, self._joint, self._group_share
        self.failures += target.sweep(
            Sweeps(vectors, notes, self._betas, *layout, *moves, (joint, grouped, own))
        )
        state.log_prob = notes[:, : 1 + target.groups].sum(axis=1)
        return state, (vectors != before).any(axis=1)


@inline_kernel
def run_sweeps(
    sweeps: Sweeps,
    setup: Any,
    evaluate: Callable[..., int],
    own_move: Callable[..., None],
    own_group_move: Callable[..., None],
) -> int:
    """Make the sweeps, and return how many models failed.

    It is merged into each target's own kernel, since numba cannot cache one that is passed others.
    In Python, threads would spend a third of their time waiting for its lock.

    Parameters
    ----------
    setup
        The last argument of each of the three kernels.
    evaluate
        As `Target.evaluate`.
    own_move
        It takes the vectors, `OWN_DRAWS` uniform numbers for each, the trials and an array. It
        replaces some trials, and fills the array with the log of the Hastings ratios.
    own_group_move
        The same for the groups. It is symmetric, so it takes no such array, and it takes one
        uniform number for each group.
    """
    vectors, notes, betas, period = sweeps.vectors, sweeps.notes, sweeps.betas, sweeps.period
    (owner, note_owner), (joint, grouped, own) = sweeps.owners, sweeps.uniforms
    trial, trial_notes, log_odds = vectors.copy(), notes.copy(), np.zeros(len(vectors))
    groups, failures = grouped.shape[2], 0
    for step in range(len(joint)):
        u, v = joint[step], grouped[step]
        if sweeps.joint.size:
            _propose_joint(vectors, sweeps.along, sweeps.axes, sweeps.joint, period, u, trial)
            own_move(vectors, own[step], trial, log_odds, setup)
            failures += evaluate(trial, trial_notes, np.bool_(True), setup)
            _accept_joint(vectors, notes, trial, trial_notes, betas, groups, u, log_odds)
        if groups and v[0, 0, 5] < sweeps.group_share:
            _propose_groups(vectors, notes, trial, trial_notes, owner, sweeps.archive, period, v)
            own_group_move(vectors, v[:, :, 6], trial, setup)
            evaluate(trial, trial_notes, np.bool_(False), setup)
            _accept_groups(vectors, notes, trial, trial_notes, owner, note_owner, betas, v)
        if betas.size > 1:
            _swap(vectors, notes, betas, groups, u)
    return failures


@kernel
def no_move(*_: Any) -> None:
    """For a target that has no move of its own."""


def _ridges(states: FloatArray, rng: np.random.Generator) -> FloatArray:
    """Axes that each move one parameter, with those after it in a random order following along."""
    spread, order = states.std(axis=0) + 1e-9, rng.permutation(states.shape[1])
    scaled = ((states - states.mean(axis=0)) / spread)[:, order]
    factor = np.linalg.cholesky(scaled.T @ scaled / len(states) + 1e-4 * np.eye(order.size))
    return factor.T[:, np.argsort(order)] * spread


@inline_kernel
def _copy(source: FloatArray, to: FloatArray, row: int) -> None:
    for j in range(source.shape[1]):
        to[row, j] = source[row, j]


@inline_kernel
def _total(notes: FloatArray, row: int, groups: int) -> float:
    total = notes[row, 0]
    for j in range(1, groups + 1):
        total += notes[row, j]
    return total


@inline_kernel
def _scale(count: int, u: float) -> float:
    """A whole difference jumps between modes. Most others are near the best size for a Gaussian,
    and a few are small enough for a narrow ridge."""
    shrink = np.exp(0.3 - 3.0 * (u - _JUMP_SHARE) ** 3)
    return 1.0 if u < _JUMP_SHARE else 2.4 / np.sqrt(2 * count) * shrink


@inline_kernel
def _wrap(value: float, period: float) -> float:
    return value - period * np.rint(value / period) if period else value


@kernel
def _propose_joint(
    vectors: FloatArray,
    archive: FloatArray,
    axes: FloatArray,
    free: IntArray,
    period: FloatArray,
    u: FloatArray,
    trial: FloatArray,
) -> None:
    """`archive` is (level, basis, state, axis), and `axes` is (level, basis, axis, parameter)."""
    levels, bases, states = archive.shape[:3]
    for n in range(len(vectors)):
        _copy(vectors, trial, n)
        level, a, b = n * levels // len(vectors), int(u[n, 0] * states), int(u[n, 1] * states)
        basis = int(u[n, 7] * bases)
        share = 1.0 if u[n, 2] > 0.9 else 3.0 * u[n, 2] / free.size
        always, count = int(u[n, 3] * free.size), 0
        for k in range(free.size):
            count += k == always or u[n, 8 + k] < share
        scale = _scale(count, u[n, 4])
        for k in range(free.size):
            if k == always or u[n, 8 + k] < share:
                step = scale * (archive[level, basis, a, k] - archive[level, basis, b, k])
                for j in range(free.size):
                    trial[n, free[j]] += step * axes[level, basis, k, j]
        for j in range(period.size):
            trial[n, j] = _wrap(trial[n, j], period[j])


@kernel
def _accept_joint(
    vectors: FloatArray,
    notes: FloatArray,
    trial: FloatArray,
    trial_notes: FloatArray,
    betas: FloatArray,
    groups: int,
    u: FloatArray,
    log_odds: FloatArray,
) -> None:
    for n in range(len(vectors)):
        gain = _total(trial_notes, n, groups) - _total(notes, n, groups)
        if np.log(u[n, 5]) < betas[n * betas.size // len(vectors)] * gain + log_odds[n]:
            _copy(trial, vectors, n)
            _copy(trial_notes, notes, n)


@kernel
def _propose_groups(
    vectors: FloatArray,
    notes: FloatArray,
    trial: FloatArray,
    trial_notes: FloatArray,
    owner: IntArray,
    archive: FloatArray,
    period: FloatArray,
    u: FloatArray,
) -> None:
    levels, states = archive.shape[:2]
    for n in range(len(vectors)):
        _copy(vectors, trial, n)
        _copy(notes, trial_notes, n)
        level, place = n * levels // len(vectors), 0
        for j in range(owner.size):
            if owner[j] == 0:
                continue
            g = owner[j] - 1
            place = place + 1 if j and owner[j - 1] == owner[j] else 0
            # The first two of a group move together: for a source they are its epicentre.
            if u[n, g, 2] < 0.7 if place < 2 else u[n, g, 2] > 0.4:
                a, b = int(u[n, g, 0] * states), int(u[n, g, 1] * states)
                step = _scale(2, u[n, g, 3]) * (archive[level, a, j] - archive[level, b, j])
                trial[n, j] = _wrap(vectors[n, j] + step, period[j])


@kernel
def _accept_groups(
    vectors: FloatArray,
    notes: FloatArray,
    trial: FloatArray,
    trial_notes: FloatArray,
    owner: IntArray,
    note_owner: IntArray,
    betas: FloatArray,
    u: FloatArray,
) -> None:
    taken = np.zeros(1 + u.shape[1], np.bool_)
    for n in range(len(vectors)):
        beta = betas[n * betas.size // len(vectors)]
        for g in range(1, taken.size):
            taken[g] = np.log(u[n, g - 1, 4]) < beta * (trial_notes[n, g] - notes[n, g])
        for j in range(owner.size):
            if taken[owner[j]]:
                vectors[n, j] = trial[n, j]
        for j in range(note_owner.size):
            if taken[note_owner[j]]:
                notes[n, j] = trial_notes[n, j]


@kernel
def _swap(
    vectors: FloatArray, notes: FloatArray, betas: FloatArray, groups: int, u: FloatArray
) -> None:
    """Offer each walker a swap with the one in the same place on the next hotter level."""
    walkers = len(vectors) // betas.size
    for n in range(len(vectors) - walkers - 1, -1, -1):
        hot, level = n + walkers, n // walkers
        gain = _total(notes, hot, groups) - _total(notes, n, groups)
        if np.log(u[n, 6]) < (betas[level] - betas[level + 1]) * gain:
            for table in (vectors, notes):
                for j in range(table.shape[1]):
                    table[n, j], table[hot, j] = table[hot, j], table[n, j]
