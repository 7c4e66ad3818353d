"""Runs the chains: through burn-in and a trial, and on for as many sets as are wanted."""

from collections.abc import Callable, Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pumice.arrays import Array
from pumice.augmentation.chains import Chains, Draw, Phase
from pumice.augmentation.incomplete import Incomplete
from pumice.augmentation.mixing import TRIAL, Mixing
from pumice.cores import ELEMENT, over_blocks
from pumice.runtime import one_blas_thread, spread

CHAINS = 4

_SMALL = 20_000  # values, below which the chains are faster side by side than on separate workers
_LONG = 10_000  # rows, from which threads do not wait for the interpreter most of the time
_STRIDES = (1, 2, 6, 24)  # sweeps between the draws of one trial after another
_WARM_UP = [Phase.CLIMBING] * 4 + [Phase.TUNING] * 6  # before each trial
_BATCH = 8  # draws between reports of progress


class Workers(NamedTuple):
    n_jobs: int | None
    progress: Callable[[int], object] | None


@dataclass(frozen=True)
class Sampler:
    """Chains that are past their burn-in, and the spaced draws that they have made."""

    data: Incomplete
    teams: list[Chains]
    draws: list[Draw]  # each from all the chains
    mixing: Mixing

    @classmethod
    def burnt_in(
        cls,
        data: Incomplete,
        start: tuple[Array, Array],
        names: Sequence[str],
        seed: np.random.SeedSequence,
        workers: Workers,
    ) -> "Sampler":
        """Make ever longer trials until one shows mixing. Its draws become the first sets."""
        count = 1 if data.scores.size < _SMALL else CHAINS
        seeds = deepcopy(seed).spawn(count)
        teams = [Chains.started(data, *start, CHAINS // count, each) for each in seeds]
        labels = tuple(
            f"{names[i - 1]} * {names[j - 1]}" if i else names[j - 1]
            for i, j in zip(*data.monitored, strict=True)
        )
        done = 0
        for stride in _STRIDES:
            teams, _ = _run(data, teams, _WARM_UP, 1, workers)
            teams, draws = _run(data, teams, [Phase.SAMPLING] * stride, TRIAL, workers)
            traces = np.array([draw.statistics for draw in draws])
            mixing = Mixing.of(traces, labels, done + len(_WARM_UP), stride)
            if mixing.mixed:
                break
            done = int(mixing.sweeps[-1])
        step = mixing.spacing // stride
        return cls(data, teams, draws[step - 1 :: step], mixing)

    def with_at_least(self, m: int, workers: Workers) -> "Sampler":
        count, between = -(-m // CHAINS) - len(self.draws), [Phase.SAMPLING] * self.mixing.spacing
        teams, draws = _run(self.data, self.teams, between, count, workers)
        return replace(self, teams=teams, draws=self.draws + draws)

    def first(self, m: int) -> Draw:
        """So many sets, taken from the chains in turn."""
        return Draw(*(part[:m] for part in _joined(self.draws)))


@one_blas_thread
def _run(
    data: Incomplete, teams: list[Chains], sweeps: list[Phase], count: int, workers: Workers
) -> tuple[list[Chains], list[Draw]]:
    """The chains after ``count`` times these sweeps, and a draw after each time."""
    draws: list[Draw] = []
    while len(draws) < count:
        batch = min(_BATCH, count - len(draws))
        tasks = [(data, team, sweeps, batch) for team in teams]
        results = list(_advance(tasks, workers.n_jobs if len(teams) > 1 else 1))
        teams = [team for team, _ in results]
        draws += map(_joined, zip(*(made for _, made in results), strict=True))
        if workers.progress:
            workers.progress(batch * len(sweeps))
    return teams, draws


def _advance(tasks: list[tuple], n_jobs: int | None) -> Iterator[tuple[Chains, list[Draw]]]:
    """On the user's workers, or else on this process's cores if a step has rows enough."""
    data, _, sweeps, count = tasks[0]
    if n_jobs != 1 or len(data.order) < _LONG:
        return spread(_advanced, tasks, n_jobs)
    operations = 10 * ELEMENT * data.scores.size * len(sweeps) * count * CHAINS
    return over_blocks(lambda task: _advanced(*task), tasks, operations)


def _advanced(
    data: Incomplete, team: Chains, sweeps: list[Phase], count: int
) -> tuple[Chains, list[Draw]]:
    team, draws = deepcopy(team), []
    for _ in range(count):
        for phase in sweeps:
            team.sweep(data, phase)
        draws.append(team.draw(data))
    return team, draws


def _joined(draws: Sequence[Draw]) -> Draw:
    return Draw(*map(np.concatenate, zip(*draws, strict=True)))
