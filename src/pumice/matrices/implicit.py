"""What every matrix in a compact form can do: whatever an array can, by writing itself out."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from pumice import limits
from pumice.arrays import Array

_COPIES = 4  # that a formula is likely to make of the array


class Implicit(NDArrayOperatorsMixin, ABC):
    """A formula is written for arrays. A subclass only adds shortcuts for some of its steps."""

    ndim = 2

    @property
    @abstractmethod
    def shape(self) -> tuple[int, int]: ...

    @abstractmethod
    def _written_out(self) -> Array: ...

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    def __len__(self) -> int:
        return self.shape[0]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        if (whole := vars(self).get("_whole")) is None:
            cause = "a matrix of {:,} by {:,}".format(*self.shape)
            limits.check_memory(8 * _COPIES * self.size, cause, "Use fewer groups or variables.")
            whole = vars(self)["_whole"] = self._written_out()
        return np.array(whole, dtype, copy=copy)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **keywords: Any) -> Any:
        arrays = (np.asarray(each) if isinstance(each, Implicit) else each for each in inputs)
        if any(isinstance(each, Implicit) for each in keywords.get("out", ())):
            del keywords["out"]  # x += y makes a new x
        return getattr(ufunc, method)(*arrays, **keywords)

    def __getitem__(self, index: Any) -> Any:
        return np.asarray(self)[index]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(name)
        return getattr(np.asarray(self), name)
