"""The null of one family of tests: fitted to them, or given."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from empnull._basics.errors import InputError
from empnull._conditional import curves_of, fit_conditional, guarding_rare_variants
from empnull._data import screening
from empnull._data.arrays import as_doubles, is_lazy
from empnull._data.summary import Summary
from empnull._fit import Settings, fit_summary, screen
from empnull._ld_regression import fit_by_ld_scores
from empnull._null.fitted import FittedNull, covariate_needed, curves_in, following
from empnull._null.given import for_tests
from empnull._precision import fit_to_controls, widens_with_precision
from empnull.adapters._features.tests import Tests
from empnull.adapters._io.chunks import reducer_of
from empnull.noise._base import NORMAL_QUARTILE

NullSpec: TypeAlias = Settings | FittedNull  # a null to fit, or one that is given
_GLANCE = 200_000  # tests that show whether a covariate that nobody asked for matters


class Origin(NamedTuple):
    """What decided a null: more than the scores, unless its kind says so."""

    kind: Literal["scores", "controls", "ld-score", "samples", "held", "theoretical", "given"]
    controls: int = 0  # that have a value
    unsigned: bool = False


def origin_of(spec: NullSpec, tests: Tests) -> Origin:
    if isinstance(spec, FittedNull):
        return Origin("given")
    if not spec.estimator.empirical or None not in (spec.loc, spec.scale):
        return Origin("held" if spec.estimator.empirical else "theoretical")
    if tests.controls is not None:
        return Origin("controls", int(np.sum(tests.controls & ~np.isnan(tests.z[...]))), tests.unsigned)
    if tests.samples and spec.estimator.name == "auto":
        return Origin("samples")
    return Origin("scores" if tests.ld_score is None else "ld-score", 0, tests.unsigned)


def null_for(spec: NullSpec, tests: Tests, summary: Summary) -> FittedNull:
    """The null of these tests, without warning yet."""
    if origin_of(spec, tests).kind == "samples":
        # The model has made the null N(0, 1), and a fit to its scores would take the real effects away.
        null = _of_scores(Settings.checked("theoretical"), tests, summary)
        central = np.sum(np.abs(tests.z) < NORMAL_QUARTILE) + 1
        null = replace(null, method="samples", null_proportion=min(2 * int(central) / summary.n, 1.0))
    else:
        null = _of_scores(spec, tests, summary)
    return (
        replace(null, diagnostics=(*null.diagnostics, *tests.samples.findings)) if tests.samples else null
    )


def _of_scores(spec: NullSpec, tests: Tests, summary: Summary) -> FittedNull:
    if tests.unsigned and spec.loc:
        raise InputError(f"Tests without signs have a null centred on 0; got the location {spec.loc:g}.")
    if isinstance(spec, FittedNull):
        return _given(for_tests(spec, summary, tests.samples is None), tests, summary)
    settings = replace(spec, loc=0.0, unsigned=True) if tests.unsigned else spec
    if tests.controls is not None:
        controls = Tests(as_doubles(tests.z)[tests.controls], unsigned=tests.unsigned).summary()
        if controls.n == 0:
            raise InputError("controls marks no test that has a value.")
        if tests.by_precision:
            return fit_to_controls(tests.z, tests.covariate, tests.controls, settings)  # type: ignore[arg-type]
        return fit_summary(summary, settings, controls)
    if tests.by_precision and not widens_with_precision(tests.reduce):
        return fit_summary(summary, settings)
    unasked = tests.covariate_if_needed
    if tests.ld_score is not None and not (unasked and tests.covariate is not None):
        return _given(_one_null(settings, tests, summary), tests, summary)
    along = settings
    if tests.covariate_is_by_group and settings.loc is None:
        screening.require_estimable(summary)
        along = replace(settings, loc=float(summary.quantile(0.5)))
    if tests.covariate is None or (unasked and not _may_matter(along, tests, summary)):
        return _one_null(settings, tests, summary)
    curves = replace(curves_of(tests.reduce, summary, along), name=tests.covariate_name, optional=unasked)
    if unasked and not (curves.matters or tests.by_precision):
        return _one_null(settings, tests, summary)
    null = fit_conditional(tests.reduce, summary, settings, curves)
    if not (unasked and tests.are_variants):
        return null if tests.ld_score is None else _one_null(settings, tests, summary)
    by_ld = None if tests.ld_score is None else _one_null(settings, tests, summary)
    return guarding_rare_variants(tests.reduce, settings, null, by_ld)


def _one_null(settings: Settings, tests: Tests, summary: Summary) -> FittedNull:
    if tests.ld_score is None:
        return fit_summary(summary, settings)
    screen(summary, settings)
    columns = (one for one in (tests.z, tests.ld_score, tests.sample_size) if one is not None)
    return fit_by_ld_scores(reducer_of(*columns), summary, settings)


def _given(null: FittedNull, tests: Tests, summary: Summary) -> FittedNull:
    """The null stays as it is. If it has no covariate, one beside it still says where the effects are."""
    screening.require_tests(summary)
    curves = curves_in(null)
    if curves and curves.null_varies and not curves.optional and tests.covariate is None:
        raise covariate_needed(curves)
    if curves or tests.covariate is None:
        return null
    held = Settings.checked("theoretical", noise=null.noise, loc=null.loc, scale=null.scale)
    curves = curves_of(tests.reduce, summary, replace(held, unsigned=tests.unsigned))
    return null if curves.is_flat else following(null, replace(curves, name=tests.covariate_name))


def _may_matter(settings: Settings, tests: Tests, summary: Summary) -> bool:
    """A look at part of a large study, which spares it the passes for a covariate that does not."""
    if is_lazy(tests.z) or summary.n < 2 * _GLANCE:
        return True
    part = tests.take(slice(None, None, summary.n // _GLANCE | 1))
    return curves_of(part.reduce, summary, settings).matters
