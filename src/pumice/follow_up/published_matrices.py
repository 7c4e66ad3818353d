"""The ingredients as the papers write them: per row, in the data's units, and labelled."""

import numpy as np
from scipy.linalg import block_diag

from pumice.arrays import Array, outer
from pumice.cache import cached_property
from pumice.inference.ingredients import Ingredients
from pumice.matrices.blocks import unit_columns
from pumice.model.lisrel import Labelled
from pumice.options import InformationChoice


class PublishedMatrices:
    """Groups are joined, each weighted by its share of the rows.

    The moments are those that count as data. The parameters are the first independent rows of the
    table and then, under FIML, the auxiliaries' moments.
    """

    def __init__(self, fit: Ingredients) -> None:
        self.ingredients = fit
        sample, space = fit.sample, fit.space
        names, groups = space.names(sample.names), range(len(sample.groups))
        every = np.array([name + f".g{g + 1}" * (g > 0) for g in groups for name in names])
        self.kept = np.concatenate(fit.stage.informative)
        self.moments = every[self.kept].tolist()
        scales = [group.scale[: space.variables] for group in sample.groups]
        self.units = np.concatenate([space.units(scale) for scale in scales])[self.kept]
        self.nuisance = np.tile(np.arange(space.size) >= space.modelled, len(groups))[self.kept]
        own = [fit.table.rows[i] for i in self._independent_rows]
        self.parameters = [row.label or row.name for row in own] + every[self.kept][
            self.nuisance
        ].tolist()
        self.rows = float(sum(fit.stage.sizes))

    @cached_property
    def _independent_rows(self) -> list[int]:
        chosen, left = [], self.ingredients.restricted(self.ingredients.structure.basis)
        rounding = 1e-6 if self.ingredients.table.exploratory else 1e-10  # a rotation's is larger
        for i in np.flatnonzero(left.any(axis=1)):
            if (length := np.linalg.norm(left[i])) > rounding:
                chosen.append(int(i))
                left = left - outer(left @ left[i], left[i]) / length**2
        return chosen

    @cached_property
    def _to_free(self) -> Array:
        """(q, q) derivatives of the optimiser's parameters by the named ones."""
        units = self.ingredients.structure.units[self._independent_rows]
        return (
            np.linalg.inv(self.ingredients.value_slopes[self._independent_rows] / units[:, None])
            / units
        )

    @cached_property
    def delta(self) -> Array:
        own = np.zeros((len(self.moments), self._to_free.shape[1]))
        groups = zip(self.ingredients.deltas, self.ingredients.own_informative, strict=True)
        own[~self.nuisance] = np.vstack([delta[known] for delta, known in groups]) @ self._to_free
        own *= self.units[:, None]
        return np.hstack([own, unit_columns(len(own), np.flatnonzero(self.nuisance))])

    def matrices(self, choice: InformationChoice, omega: InformationChoice) -> dict[str, Labelled]:
        ingredients, delta, method = self.ingredients, self.delta, self.ingredients.method

        def joined(blocks: list[Array], power: int) -> Array:
            units = outer(self.units, self.units) * self.rows
            return block_diag(*blocks)[np.ix_(self.kept, self.kept)] * units**power

        def weight(kind: str, at: str) -> Array:
            return joined([each.matrix for each in ingredients.weights(kind, at)], -1)

        has_cases = ingredients.sample.source is not None
        a = weight(choice.kind, choice.at)
        a_theta = (
            delta.T @ weight(choice.kind, "structured" if choice.hessian else choice.at) @ delta
        )
        if choice.hessian:
            q, first_term = len(self._to_free), choice._replace(hessian=False, at="structured")
            second = ingredients.bread(choice).matrix - ingredients.bread(first_term).matrix
            a_theta[:q, :q] += self._to_free.T @ second @ self._to_free / self.rows
        scale = np.sqrt(np.abs(a_theta.diagonal()))
        pull = a @ delta / scale
        over_moments = {
            "a_beta": a,
            "u": a - pull @ np.linalg.solve(a_theta / outer(scale, scale), pull.T),
            "omega": joined(ingredients.omegas(omega, has_cases and method.robust_omega), 1),
        }
        over_parameters = {"a_theta": a_theta}
        if ingredients.estimator.has_scores:
            over_moments["b_beta"] = weight("first.order", choice.meat_at)
            over_parameters["b_theta"] = delta.T @ over_moments["b_beta"] @ delta
        found = {"delta": Labelled(delta, self.moments, self.parameters)}
        found |= {name: Labelled(m, self.moments, self.moments) for name, m in over_moments.items()}
        return found | {
            n: Labelled(m, self.parameters, self.parameters) for n, m in over_parameters.items()
        }

    def scores(self, at: str, by_parameters: bool) -> list[Array]:
        """Each group's weighted casewise scores, by the parameters or by all the moments."""
        found = []
        directions = np.zeros(
            (len(self.kept), len(self.parameters if by_parameters else self.moments))
        )
        directions[self.kept] = (
            self.delta if by_parameters else np.eye(len(self.moments))
        ) / self.units[:, None]
        for point, mine in zip(
            self.ingredients.points(at),
            np.split(directions, len(self.ingredients.deltas)),
            strict=True,
        ):
            assert point.cases is not None
            blocks = point.deviations(point.space.weigh(point.precision, mine))
            found.append(np.vstack([point.cases.weighted(*block) for block in blocks]))
        return found
