"""What is asked for. Every door turns its arguments into this, and nothing else."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from empnull._basics import arguments
from empnull._basics.errors import InputError, advised
from empnull._basics.remedies import remedy
from empnull._basics.types import Alternative
from empnull._fit import Settings
from empnull._null.fitted import FittedNull
from empnull.adapters._analysis.nulls import NullSpec, already_given, null_spec
from empnull.adapters._analysis.procedure import OWN_SIDE, Procedure
from empnull.adapters._samples.design import Experiment
from empnull.adapters._tools import conversion
from empnull.noise._builtin import gaussian


@dataclass(frozen=True)
class Request:
    """Make it with ``of``. What goes with each test is a column of a table, or the values themselves.

    Attributes:
        statistic: Where each part of the statistic is. If empty, it is recognised.
        covariate: None leaves it to the table, and False is none.
        by: None leaves it to the table, and False is one group.
        sample_size: Of each variant, which goes with ``ld_score``.
        intent: The statistic of an image. None leaves it to the header.
        skip: Go on without the groups that cannot be fitted.
    """

    null: NullSpec
    procedure: Procedure
    statistic: Mapping[str, object] = field(default_factory=dict)
    covariate: object = None
    controls: object = None
    mask: object = None
    axis: int | str | None = None
    by: object = None
    pool: bool = False
    skip: bool = False
    n_jobs: int = 1
    tiers: bool = False
    ld_score: object = None
    sample_size: object = None
    experiment: Experiment | None = None
    intent: str | None = None
    for_a_report: bool = False

    @classmethod
    def of(cls, null: object, procedure: Procedure, options: Mapping[str, Any]) -> Request:
        """The options that are not of the pipeline go to the fit, which refuses what it does not know."""
        options = dict(options)
        if "pvals" in options and "p" not in options:
            options["p"] = options.pop("pvals")
        per_test = {
            name: options.pop(name, None)
            for name in ("covariate", "controls", "mask", "axis", "by", "ld_score", "intent")
        }
        if per_test["ld_score"] is not None and options.get("r") is None:
            per_test["sample_size"] = options.pop("n", None)
        n_jobs = options.pop("n_jobs", None)
        if n_jobs not in (None, -1):
            arguments.whole("n_jobs (or -1 for all cores)", n_jobs)
        skip = arguments.one_of("on_error", options.pop("on_error", "raise"), ("raise", "skip")) == "skip"
        pool, statistic = bool(options.pop("pool", False)), conversion.take_keywords(options)
        tiers = bool(options.pop("tiers", False))
        experiment = Experiment.taken_from(options)
        if experiment is not None:
            _require_fit_for_samples(null, statistic, {**per_test, **options})
        spec = null_spec(null, options)
        if per_test["ld_score"] is not None:
            _require_only_ld_scores(spec, procedure, per_test["controls"])
        return cls(
            spec,
            procedure,
            statistic,
            **per_test,
            pool=pool,
            skip=skip,
            n_jobs=n_jobs or 1,
            tiers=tiers,
            experiment=experiment,
        )

    @classmethod
    def to_fit(cls, null: object, options: Mapping[str, Any]) -> Request:
        """A null alone. ``alternative`` then only says which tail p-values count."""
        options = dict(options)
        if Experiment.taken_from(dict(options)):
            raise InputError("With samples the result is new scores, and no null to reuse. Call adjust.")
        for name in filter(options.get, ("pool", "tiers")):
            raise InputError(f"{name}= is about the decisions, and a fit makes none.")
        return cls.of(null, Procedure.checked(alternative=options.pop("alternative", OWN_SIDE)), options)

    @property
    def alternative(self) -> Alternative | None:
        """None leaves it to the input."""
        return None if self.procedure.alternative is OWN_SIDE else self.procedure.alternative

    @property
    def estimates(self) -> bool:
        """Whether the null comes from these tests."""
        return isinstance(self.null, Settings) and self.null.estimator.empirical

    @property
    def takes_own_covariate(self) -> bool:
        """Only the default uses a table's covariate unasked; and a given null that follows one."""
        if self.covariate is not None or self.controls is not None:
            return False
        if isinstance(self.null, FittedNull):
            return self.null.follows_covariate
        return self.null.estimator.name == "auto" and self.null.scale is None


def _require_only_ld_scores(spec: NullSpec, procedure: Procedure, controls: object) -> None:
    if isinstance(spec, FittedNull):
        raise already_given("ld_score")
    others = {
        "null": spec.estimator.name != "auto",
        "noise": spec.noise is not gaussian,
        "scale": spec.scale is not None,
        "max_nonnull": spec.max_nonnull is not None,
        "controls": controls is not None,
        "conservative": procedure.conservative is not False,
    }
    for name in filter(others.get, others):
        advice = remedy(
            f"Pass only one of {{ld_score}} and {{{name}}}.", **dict.fromkeys(["ld_score", name])
        )
        raise advised(
            InputError, "With LD scores the null is normal, and their regression sets it.", advice
        )


def intent_without_an_image() -> InputError:
    advice = remedy("Leave out {intent}, and name the statistic itself.", intent=None)
    return advised(InputError, "An intent says what an image holds, and this is none.", advice)


def z_beside_samples() -> InputError:
    return advised(
        InputError,
        "A design goes with the matrix of samples, and with no scores. The model makes its own test of each"
        " feature, since another tool's scores would keep that tool's errors.",
        remedy("Pass only the matrix, as samples= in Python, with {design}.", design=None),
    )


def _require_fit_for_samples(
    null: object, statistic: Mapping[str, object], options: Mapping[str, object]
) -> None:
    if statistic:
        raise z_beside_samples()
    given = [name for name, value in options.items() if value is not None]
    idle = [name for name in given if name in ("axis", "ld_score", "intent")]
    if null == "auto" and "controls" not in given:
        idle += [name for name in given if name not in ("covariate", "mask", "by")]
    for name in idle:
        advice = remedy(f"Leave out {{{name}}}.", **{name: None})
        raise advised(InputError, "With samples, their model sets the null of every feature.", advice)
