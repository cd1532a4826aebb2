"""Fit a study once, and ask it many questions."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from empnull._basics.errors import InputError
from empnull._basics.types import Alternative
from empnull.adapters._analysis.analysis import analysed_dataset
from empnull.adapters._analysis.procedure import OWN_SIDE
from empnull.adapters._analysis.request import Request
from empnull.adapters._api.adjust import python_call
from empnull.adapters._api.result import Adjusted, adjusted
from empnull.adapters._samples import study
from empnull.adapters._samples.restoring import like_the_input


class Study:
    """A matrix of samples with its hidden factors learned. ``fit_samples`` makes one."""

    def __init__(self, named: dict[str, Any]) -> None:
        request = Request.of(named)
        if request.experiment is None or named["samples"] is None:
            raise InputError("fit_samples needs a matrix of features by samples.")
        self._named, self._study = named, study.Study.of(request.experiment, request.given)
        if self._study.blocks is None:  # with blocks, what is fitted depends on the question
            self._study.fit(self._study.units())

    def test(
        self,
        test: Any = None,
        *,
        baseline: object = None,
        alpha: float = 0.05,
        method: str = "fdr_bh",
        alternative: Alternative = OWN_SIDE,
        shrink: bool = False,
        **options: Any,
    ) -> Adjusted[Any, Any]:
        """The result that ``adjust`` gives for one question, with the arguments of ``adjust``.

        Args:
            test: A term, such as ``"group"``, of which all levels are tested at once; a level;
                ``("group", "b", "a")`` for b against a; or a contrast such as ``"b - (a + c)/2"``.
                By default it is the formula's last term.
        """
        named = {**locals(), **options, "self": None, "options": {}}
        for name in options.keys() & self._named.keys():
            raise InputError(f"{name}= belongs to the fit. Pass it to fit_samples.")
        request = Request.of(self._named | named)
        analysis = analysed_dataset(self._study.dataset(test, baseline, request.is_ordinary), request)
        shown = {name: one for name, one in named.items() if name != "test"}
        call = python_call("empnull.fit_samples", None, self._named) + python_call(".test", test, shown)
        return adjusted(analysis, call)

    def corrected(self) -> Any:
        """The matrix without its hidden factors and with the design's effects, in the container that came.

        It is on the scale that is tested, so counts come back as log2 values, and features that are not
        tested are missing. It is for pictures and clustering, and not for testing again: another test
        would not know what was removed, and would make false discoveries.
        """
        return like_the_input(self._named["samples"], self._study.samples, self._study.corrected())

    def __repr__(self) -> str:
        features, samples = self._study.samples.matrix.shape
        return f"Study(features={features}, samples={samples}, formula={self._study.model.formula!r})"


def fit_samples(
    samples: Any,
    design: Any = None,
    formula: str | None = None,
    *,
    block: str | None = None,
    values: str | None = None,
    counts: bool | None = None,
    exclude: str | Sequence[object] | None = None,
    columns: str | None = None,
    layer: str | None = None,
    controls: Any = None,
    covariate: Any = None,
    by: Any = None,
    mask: Any = None,
) -> Study:
    """Read, transform and fit a matrix of features by samples. The arguments are those of ``adjust``.

    Examples:
        >>> import numpy as np, empnull
        >>> y = np.random.default_rng(0).normal(8, 1, (1000, 12))
        >>> y[:50, 4:8] += 6
        >>> study = empnull.fit_samples(y, design=["a"] * 4 + ["b"] * 4 + ["c"] * 4)
        >>> bool(study.test("b - (a + c)/2").reject[:50].all()), study.test("c").discoveries
        (True, 0)
    """
    return Study(locals())
