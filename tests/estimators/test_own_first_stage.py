"""A first stage that the package has never seen gets all its inference."""

from dataclasses import dataclass

import numpy as np
import pytest

import pumice
from pumice.data.sample import build_sample
from pumice.estimators.choice import METHODS
from pumice.estimators.two_stage import TwoStage
from pumice.model.paths import Moments
from pumice.moments.first_stage import FirstStage
from support import TWO, assert_same_fit, named


@dataclass(frozen=True)
class Given(FirstStage):
    """Statistics and their covariance, from wherever."""

    given: Moments
    omega: np.ndarray

    @property
    def moments(self):
        return [self.given]

    def omegas(self, kind, robust):
        return [self.omega]


def by_hand(inflation):
    """Sample moments, with an Ω that is a multiple of their distribution-free covariance."""

    def first_stage(data, table, method, effort):
        sample = build_sample(data.source)
        rows = sample.groups[0].cases.rows.values  # centred and scaled
        terms = sample.space.vector(rows, rows[:, :, None] * rows[:, None, :])
        omega = inflation * np.cov(terms, rowvar=False, ddof=0) / len(rows)
        moments = Moments(rows.mean(axis=0), np.cov(rows, rowvar=False, ddof=0))
        return Given(sample, table, "By hand", moments, omega)

    return first_stage


@pytest.mark.parametrize("estimator", ["ML", "GLS", "ULS", "WLS"])
def test_it_gets_what_the_built_in_stage_gets(hs, monkeypatch, estimator):
    options = {"missing": "robust.two.stage", "estimator": estimator}
    expected = pumice.cfa(TWO, hs, **options)
    monkeypatch.setitem(METHODS, "robust.two.stage", (by_hand(1), TwoStage))
    fit = pumice.cfa(TWO, hs, **options)
    assert_same_fit(expected, fit)
    np.testing.assert_allclose(fit.fit_measures(), expected.fit_measures(), 1e-5, 1e-8)
    np.testing.assert_allclose(
        fit.modification_indices().mi, expected.modification_indices().mi, 1e-4
    )
    text = str(fit.summary(fit_measures=True, standardized=True))
    assert "By hand" in text and "Comparative Fit Index" in text


def test_its_own_omega_reaches_the_errors_and_the_scaled_test(hs, monkeypatch):
    fits = []
    for inflation in (1, 4):
        monkeypatch.setitem(METHODS, "robust.two.stage", (by_hand(inflation), TwoStage))
        fits.append(pumice.cfa(TWO, hs, missing="robust.two.stage"))
    exact, noisy = (named(fit.parameter_estimates(), "se") for fit in fits)
    np.testing.assert_allclose(noisy, 2 * exact)
    exact, noisy = (fit.fit_measures("chisq_scaled").item() for fit in fits)
    assert noisy == pytest.approx(exact / 4)
