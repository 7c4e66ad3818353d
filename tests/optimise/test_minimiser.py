"""The minimiser by itself, on problems whose answers are known."""

from typing import NamedTuple

import numpy as np
from scipy import optimize

from pumice.optimise.minimiser import Effort, Evaluation, _Memory, minimise


class Valley(NamedTuple):
    """Rosenbrock's function, with its minimum moved to ``centre``."""

    centre: np.ndarray

    def __call__(self, point):
        x = point - self.centre + 1
        slope = np.apply_along_axis(optimize.rosen_der, -1, x)
        return Evaluation(optimize.rosen(x.T), slope, lambda: lambda vector: vector / 500)

    def select(self, problems):
        return Valley(self.centre[problems])


def test_the_compact_memory_is_bfgs_on_the_last_steps():
    random = np.random.default_rng(0)
    hessian, first = (np.cov(random.normal(size=(6, 20))) for _ in range(2))
    steps, gradient = random.normal(size=(5, 6)), random.normal(size=6)
    changes = steps @ hessian + random.normal(0, 0.1, steps.shape)
    memory, inverse = _Memory(*np.empty((2, 0, 6))), first
    for step, change in zip(steps, changes, strict=True):
        memory = memory.after(step, change, np.True_, 3)
    for step, change in zip(steps[-3:], changes[-3:], strict=True):
        turn = np.eye(6) - np.outer(step, change) / (step @ change)
        inverse = turn @ inverse @ turn.T + np.outer(step, step) / (step @ change)
    np.testing.assert_allclose(memory.direction(gradient, first.dot), -inverse @ gradient)


def test_problems_are_solved_alone_or_together_and_an_undefined_one_fails_alone():
    centres = np.random.default_rng(1).uniform(-0.5, 1.5, (7, 3))
    centres[2] = np.nan
    together = minimise(Valley(centres), np.zeros((7, 3)), Effort())
    assert together.converged.tolist() == [i != 2 for i in range(7)]
    np.testing.assert_allclose(np.delete(together.point - centres, 2, axis=0), 0, atol=1e-4)
    alone = minimise(Valley(centres[0]), np.zeros(3), Effort())
    assert alone.converged
    np.testing.assert_allclose(alone.point, centres[0], atol=1e-4)
