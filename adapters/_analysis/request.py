"""What is asked for. Every door turns its arguments into this, and nothing else."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from empnull._basics import arguments
from empnull._basics.errors import InputError, advised
from empnull._basics.remedies import remedy
from empnull._fit import Settings
from empnull._null.fitted import FittedNull, curves_in
from empnull._null.given import as_null
from empnull._plugins.registry import find_estimator
from empnull.adapters._analysis.procedure import OWN_SIDE, Procedure
from empnull.adapters._features.given import Given
from empnull.adapters._samples.experiment import Experiment
from empnull.adapters._tools import conversion
from empnull.estimators._base import Estimator
from empnull.noise._builtin import gaussian

_OF_THE_INPUT = ("covariate", "controls", "mask", "axis", "by", "ld_score", "intent")


@dataclass(frozen=True)
class Request:
    """Make it with ``of``.

    Attributes:
        null: How it is to be fitted, or the one that is given.
        skip: Go on without the groups that cannot be fitted.
    """

    null: Settings | FittedNull
    procedure: Procedure
    given: Given = field(default_factory=Given)
    experiment: Experiment | None = None
    pool: bool = False
    skip: bool = False
    n_jobs: int = 1
    tiers: bool = False
    shrink: bool = False
    for_a_report: bool = False

    @classmethod
    def of(cls, named: Mapping[str, Any], /, **more: Any) -> Request:
        """From a door's ``locals()``, or any options. The rest go to the fit, which refuses the unknown."""
        options = {**named, **named.get("options", {}), **more, "options": None, "self": None}
        options = {name: value for name, value in options.items() if value is not None}
        if "pvals" in options and "p" not in options:
            options["p"] = options.pop("pvals")
        null = options.pop("null", "auto")
        n_jobs = options.pop("n_jobs", 1)
        procedure = Procedure.taken(options)
        of_input = {name: options.pop(name) for name in _OF_THE_INPUT if name in options}
        if "ld_score" in of_input and "r" not in options:
            of_input["sample_size"] = options.pop("n", None)
        if n_jobs != -1:
            arguments.whole("n_jobs (or -1 for all cores)", n_jobs)
        skip = arguments.one_of("on_error", options.pop("on_error", "raise"), ("raise", "skip")) == "skip"
        pool, tiers, shrink = (bool(options.pop(name, False)) for name in ("pool", "tiers", "shrink"))
        statistic, experiment = conversion.take_keywords(options), Experiment.taken(options)
        if experiment is not None:
            _require_fit_for_samples(null, statistic, {**of_input, **options})
        if isinstance(null, str | Estimator):
            null = Settings.checked(null, **options)
        elif (null := as_null(null)) and options:
            raise already_given(*options)
        if "ld_score" in of_input:
            _require_only_ld_scores(null, procedure, "controls" in of_input)
        given = Given(
            statistic,
            None if procedure.alternative is OWN_SIDE else procedure.alternative,
            **of_input,
            own_covariate=not {"covariate", "controls"} & set(of_input) and _own_covariate(null),
            estimates=isinstance(null, Settings) and null.estimator.empirical,
        )
        return cls(null, procedure, given, experiment, pool, skip, n_jobs, tiers, shrink)

    @property
    def is_ordinary(self) -> bool:
        """Whether the test is wanted without any correction."""
        return isinstance(self.null, Settings) and not self.given.estimates

    def using(self, estimator: str, own: Mapping[str, object]) -> Request:
        """The same with another estimator."""
        assert isinstance(self.null, Settings)
        null = self.null.using(estimator, own)
        wanted = self.given.own_covariate and _own_covariate(null)
        return replace(
            self,
            null=null,
            given=replace(self.given, own_covariate=wanted, estimates=null.estimator.empirical),
        )

    @classmethod
    def to_fit(cls, named: Mapping[str, Any], /, **more: Any) -> Request:
        """A null alone, named by ``method`` or by ``null``. ``alternative`` is the tail of p-values."""
        options = {**named, **named.get("options", {}), **more, "options": {}}
        method, null = options.pop("method", "auto"), options.pop("null", None)
        if null is not None and method != "auto":
            raise InputError("method= and null= both name the estimator here. Pass only one of them.")
        if Experiment.taken(dict(options)):
            raise InputError("With samples the result is new scores, and no null to reuse. Call adjust.")
        for name in filter(options.get, ("pool", "tiers", "shrink", "alpha", "conservative")):
            raise InputError(f"{name}= is about the decisions, and a fit makes none.")
        return cls.of(options, null=find_estimator(method) if null is None else null)


def _own_covariate(null: Settings | FittedNull) -> bool | str:
    """Only the default uses the input's covariate unasked; and a given null that follows one."""
    if isinstance(null, Settings):
        return null.estimator.name == "auto" and null.scale is None
    curves = curves_in(null)
    return curves is not None and null.follows_covariate and (curves.name or False)


def already_given(*options: str) -> InputError:
    names = " and ".join(f"{{{name}}}" for name in options)
    cause = "The null is already given, so the options of a fit would have no effect."
    return advised(InputError, cause, remedy(f"Leave out {names}.", **dict.fromkeys(options)))


def only_one(cause: str, first: str, second: str) -> InputError:
    advice = remedy(f"Pass only one of {{{first}}} and {{{second}}}.", **dict.fromkeys([first, second]))
    return advised(InputError, cause, advice)


def _require_only_ld_scores(spec: Settings | FittedNull, procedure: Procedure, controls: bool) -> None:
    if isinstance(spec, FittedNull):
        raise already_given("ld_score")
    others = {
        "null": spec.estimator.name != "auto",
        "noise": spec.noise is not gaussian,
        "scale": spec.scale is not None,
        "max_nonnull": spec.max_nonnull is not None,
        "controls": controls,
        "conservative": procedure.conservative is not False,
    }
    for name in filter(others.get, others):
        raise only_one("With LD scores the null is normal, and their regression sets it.", "ld_score", name)


def z_beside_samples() -> InputError:
    return advised(
        InputError,
        "A design goes with the matrix of samples, and with no scores. The model makes its own test of each"
        " feature, since another tool's scores would keep that tool's errors.",
        remedy("Pass only the matrix, as samples= in Python, with {design}.", design=None),
    )


def _require_fit_for_samples(
    null: object, statistic: Mapping[str, object], given: Mapping[str, object]
) -> None:
    if statistic:
        raise z_beside_samples()
    idle = [name for name in given if name in ("axis", "ld_score", "intent")]
    if null == "auto" and "controls" not in given:
        idle += [name for name in given if name not in ("covariate", "mask", "by")]
    for name in idle:
        advice = remedy(f"Leave out {{{name}}}.", **{name: None})
        raise advised(InputError, "With samples, their model sets the null of every feature.", advice)
