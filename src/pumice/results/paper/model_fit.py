"""Which of a fit's tests and indices a paper reports: the corrected ones, if there are any."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from pumice.analysis.fitted_model import FittedModel
from pumice.analysis.imputed_model import PooledModel
from pumice.inference.model_tests import ModelTest
from pumice.results.paper import wording

if TYPE_CHECKING:
    from pumice.results.fit import Fit

_IN_FORMS = ("cfi", "tli", "rmsea", "rmsea_ci_lower", "rmsea_ci_upper")
SRMRS = {"srmr": "SRMR", "srmr_within": "SRMR within", "srmr_between": "SRMR between"}


class ModelFit(NamedTuple):
    """``measures`` has the indices of the reported ``form`` under their plain names."""

    model: FittedModel
    test: ModelTest
    form: str  # robust, scaled or empty
    measures: Mapping[str, float]

    @classmethod
    def of(cls, fit: "Fit", robust: bool = True) -> "ModelFit":
        model, found = fit._model, fit.fit_measures().to_dict()
        # The robust indices of ordinal fits see only correlations, and no misfit of thresholds.
        robust = robust and not (model.table.is_ordinal and fit.groups)
        robust = robust and all(
            math.isfinite(found.get(name, math.nan)) for name in ("cfi_robust", "rmsea_robust")
        )
        form = "robust" if robust else "scaled" if "rmsea_scaled" in found else ""
        found |= {name: found[f"{name}_{form}"] for name in _IN_FORMS if form}
        return cls(model, model.tests[_test_of(model)], form, found)

    @property
    def statistic(self) -> str:
        """What the reported statistic is, unless it is the plain one."""
        model, name = self.model, _test_of(self.model)
        if name == "standard":
            words = "" if model.estimator.chi_square else "uncorrected"
        else:
            reweighted = name == model.method.scaled_test and model.method.statistic == "rls"
            words = wording.test_name(name) + " reweighted least squares" * reweighted
        if isinstance(model, PooledModel):
            plain = name == "standard" or (model.method.scaled_test and not reweighted)
            words = f"pooled ({model.pool.upper() if plain else 'D2'}) {words}".strip()
        return words

    @property
    def further_tests(self) -> dict[str, tuple[ModelTest, float]]:
        """Those beside the reported one, by their words, each with the least p that it can show."""
        model, draws = self.model, self.model.null_draws.value
        least = 0.0 if draws is None else 1 / max(int((~draws.failed).sum()), 1)
        return {
            wording.test_name(name): (test, least * (name == "bollen.stine"))
            for name, test in model.all_tests.items()
            if name not in ("standard", "rls", _test_of(model))
        }


def srmr_names(reported: Sequence[ModelFit]) -> dict[str, str]:
    """A fit of two levels has one for each, in place of their sum."""
    wanted = {
        name
        for each in reported
        for name in (list(SRMRS)[1:] if "srmr_within" in each.measures else ["srmr"])
    }
    return {name: header for name, header in SRMRS.items() if name in wanted}


def _test_of(model: FittedModel) -> str:
    return model.method.scaled_test or model.estimator.reference_test
