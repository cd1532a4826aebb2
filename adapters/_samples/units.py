"""What a contrast is tested on: the samples, or the blocks of them that belong together."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from empnull._basics.errors import InputError
from empnull._basics.types import Floats, Ints
from empnull._samples.design import Design
from empnull.adapters._io.table import listing
from empnull.adapters._samples.contrast import Contrast
from empnull.adapters._samples.formula import Model
from empnull.adapters._samples.sheet import text_of


class Units(NamedTuple):
    """``codes`` has each sample's unit, and ``within`` says that each block has a coefficient."""

    codes: Ints
    names: Sequence[object]
    values: Floats
    design: Design
    within: bool = False

    @classmethod
    def of(cls, model: Model, names: Sequence[object]) -> Units:
        return cls(np.arange(len(names)), names, model.values, Design.of(model.values))

    @classmethod
    def in_blocks(cls, model: Model, contrast: Contrast, blocks: pd.Series[Any]) -> Units:
        """A block is split by the model's levels, if the contrast can then be tested within the blocks."""
        parts = [
            one
            for name, one in model.variables.items()
            if one.nunique() <= 2 or one.dtype == "category" or name == contrast.variable
        ]
        parts += [pd.Series(one) for one in (model.values @ contrast.weights.T).T]
        own = pd.factorize(blocks)[0]
        split = np.unique(
            np.column_stack([own, *(pd.factorize(one)[0] for one in parts)]), axis=0, return_inverse=True
        )[1]
        for codes in (pd.factorize(split.ravel())[0], own):
            first = np.unique(codes, return_index=True)[1]
            values = members(codes).T @ model.values / np.bincount(codes)[:, None]
            if within := bool(first.size > own.max() + 1):
                values = np.column_stack([values, np.eye(own.max() + 1)[own[first]]])
            names = [text_of(blocks[at]) + f" ({text_of(parts[0][at])})" * within for at in first]
            units = cls(codes, names, values, Design.of(values), within)
            if units.estimator(contrast.weights) is not None and units.design.freedom:
                break
        return units

    @property
    def first(self) -> Ints:
        return np.unique(self.codes, return_index=True)[1]

    def estimator(self, weights: Floats) -> Floats | None:
        return self.design.estimator(
            np.pad(weights, [(0, 0), (0, self.values.shape[1] - weights.shape[1])])
        )

    def checked_estimator(self, model: Model, contrast: Contrast) -> Floats:
        tested, weights = repr(contrast.variable) if contrast.variable else contrast.words, contrast.weights
        what = "sample" if len(self.names) == self.codes.size else "block"
        if (found := self.estimator(weights)) is None:
            others = [
                one
                for one in model.terms
                if not weights[:, one.columns].any() and (one.variables or not model.formula)
            ]
            guilty = [
                one.name
                for one in others
                if Design.of(np.delete(self.values, one.columns, 1)).estimator(
                    np.delete(weights, one.columns, 1)
                )
                is not None
            ]
            raise InputError(
                f"The test of {tested} is confounded with"
                f" {listing(guilty or [one.name for one in others]) or 'the intercept'}: no data can tell"
                " them apart. Leaving a term out of the model does not remove its effect, which would"
                " then pass for a real one."
            )
        labels = (
            model.variables[contrast.variable].iloc[self.first].map(text_of) if contrast.levels else None
        )
        for level in contrast.levels or ():
            if len(weights) == 1 and np.sum(labels == level) < 2:
                raise InputError(
                    f"{tested} has no replicates: only one {what} is {level!r}. A test needs at least two."
                )
        if self.design.freedom == 0:
            raise InputError(
                f"The test of {tested} has no replicates: the design has as many coefficients as there are"
                f" {what}s ({len(self.names)}), so no variance can be estimated."
            )
        return found


def members(codes: Ints) -> Any:
    """A sparse matrix of the samples by their units."""
    return sparse.csr_array((np.ones(codes.size), (np.arange(codes.size), codes)))
