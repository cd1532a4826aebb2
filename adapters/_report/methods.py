"""A paragraph for a paper, which says what was done and no more."""

from __future__ import annotations

from collections.abc import Iterator

from empnull._basics.version import __version__
from empnull._diagnostics.wide import is_wide
from empnull._null.fitted import FittedNull, curves_in
from empnull._precision import CALIBRATED
from empnull.adapters._analysis.family import FamilyResult
from empnull.adapters._analysis.record import Record
from empnull.adapters._features.tests import SampleFit

_REFERENCES = {
    "Anders and Huber 2010": "Genome Biology 11, R106",
    "Benjamini and Hochberg 1995": "Journal of the Royal Statistical Society B 57, 289",
    "Benjamini and Yekutieli 2001": "Annals of Statistics 29, 1165",
    "Benjamini et al. 2006": "Biometrika 93, 491",
    "Bulik-Sullivan et al. 2015": "Nature Genetics 47, 291",
    "Efron 2004": "Journal of the American Statistical Association 99, 96",
    "Efron 2007": "Annals of Statistics 35, 1351",
    "Gavrilov et al. 2009": "Annals of Statistics 37, 619",
    "Genovese et al. 2006": "Biometrika 93, 509",
    "Hochberg 1988": "Biometrika 75, 800",
    "Holm 1979": "Scandinavian Journal of Statistics 6, 65",
    "Hommel 1988": "Biometrika 75, 383",
    "Jin and Cai 2007": "Journal of the American Statistical Association 102, 495",
    "Kotekal and Gao": "Optimal estimation of the null distribution in large-scale inference",
    "Schuemie et al. 2014": "Statistics in Medicine 33, 209",
    "Smyth 2004": "Statistical Applications in Genetics and Molecular Biology 3, article 3",
    "Stephens 2017": "Biostatistics 18, 275",
    "Storey 2002": "Journal of the Royal Statistical Society B 64, 479",
    "Sun and Cai 2007": "Journal of the American Statistical Association 102, 901",
}
_MIXTURES = "by averaging mixture models that start from the Fourier estimator (Kotekal and Gao)"
_ESTIMATORS = {
    "auto": f"{_MIXTURES} and let the null have a shape of its own",
    "mixture": _MIXTURES,
    "fourier": "by the Fourier estimator (Kotekal and Gao)",
    "kernel-mode": "by the kernel mode (Kotekal and Gao)",
    "efron-ml": "by maximum likelihood on the central scores (Efron 2007)",
    "efron-cm": "by central matching",
    "jin-cai": "from their characteristic function (Jin and Cai 2007)",
    "median": "by the median and the median absolute deviation",
    "controls": "by maximum likelihood",
}
FDR, FWER = "false discovery rate", "family-wise error rate"
_CORRECTIONS = {
    "fdr_bh": (FDR, "the Benjamini-Hochberg procedure (Benjamini and Hochberg 1995)"),
    "fdr_by": (FDR, "the Benjamini-Yekutieli procedure (Benjamini and Yekutieli 2001)"),
    "fdr_tsbh": (FDR, "the two-stage Benjamini-Hochberg procedure (Benjamini et al. 2006)"),
    "fdr_tsbky": (FDR, "the two-stage linear step-up procedure (Benjamini et al. 2006)"),
    "fdr_gbs": (FDR, "the adaptive step-down procedure (Gavrilov et al. 2009)"),
    "qvalue": (FDR, "q-values that use the estimated share of null tests (Storey 2002)"),
    "fdr_local": (FDR, "the running mean of local false discovery rates (Sun and Cai 2007)"),
    "b": (FWER, "Bonferroni's correction"),
    "s": (FWER, "Šidák's correction"),
    "h": (FWER, "Holm's procedure (Holm 1979)"),
    "hs": (FWER, "the Holm-Šidák procedure (Holm 1979)"),
    "sh": (FWER, "Hochberg's procedure (Hochberg 1988)"),
    "ho": (FWER, "Hommel's procedure (Hommel 1988)"),
}
_SIDES = {"two-sided": "two-sided", "greater": "one-sided (upper tail)", "less": "one-sided (lower tail)"}


def methods_of(record: Record) -> str:
    sentences = [
        f"We analysed {record.tests:,} tests with empnull {__version__}.",
        *_of_samples(record.first.samples),
        *_of_null(record),
        *_of_decisions(record, [family for _, family in record.families]),
    ]
    text = " ".join(sentences)
    cited = [f"{name}, {where}." for name, where in _REFERENCES.items() if name in text]
    return text + ("\n\nReferences: " + " ".join(cited)) * bool(cited)


def correction_of(method: str) -> tuple[str, str]:
    """The error rate that a correction controls, and its name."""
    return _CORRECTIONS.get(method, ("nominal error rate", f"statsmodels' method {method!r}"))


def _of_samples(fit: SampleFit | None) -> Iterator[str]:
    if fit is None:
        return
    yield fit.scale.words
    if fit.scale.filter:
        yield f"A feature had to {fit.scale.filter} to be tested."
    if fit.pooling:
        yield fit.pooling
    sizes = ", ".join(f"{size:,} {level!r}" for level, size in fit.sizes.items())
    yield (
        f"In {len(fit.factors):,} samples{f' ({sizes})' * bool(sizes)} we tested {fit.tested}"
        + f" in the linear model {fit.formula}" * bool(fit.formula)
        + f", by {'an F' if fit.contrasts > 1 else 'a t'} test with variances moderated by empirical"
        " Bayes (Smyth 2004)."
    )
    if fit.contrasts == 1 and len(fit.sizes) == 2 and "baseline" in fit.tested:
        yield "A positive effect means a higher value than in the baseline."
    if fit.removal:
        yield (
            "Hidden factors were estimated from the covariance of the residuals among the samples, and"
            f" {fit.removal.share:.0%} of the estimated shift along them was removed. That took the median"
            f" z² from {fit.removal.before:.2f} to {fit.removal.after:.2f} times that of a null."
        )
    else:
        yield "No hidden factors were removed."


def _of_null(record: Record) -> Iterator[str]:
    spec, origin, null, families = record.settings, record.first.origin, record.first.null, record.families
    if origin.kind == "samples":
        return
    law = "normal" if null.noise.name == "gaussian" else null.noise.name
    if spec is None or origin.kind in ("held", "theoretical"):
        kind = "the theoretical" if (null.loc, null.scale) == (0, 1) else "a given"
        yield (
            f"Scores were compared with {kind} {law} null, of location {null.loc:.4g} and scale"
            f" {null.scale:.4g}."
        )
        return
    each = f" in each of {len(families):,} groups" * (len(families) > 1)
    if origin.kind == "ld-score":
        found = next(one.details for one in null.diagnostics if one.code == origin.kind)
        yield (
            f"The variance of the null{each} was the intercept of LD score regression (Bulik-Sullivan et"
            " al. 2015), or 1 if that was smaller"
            + f"; on {found['variants']:,} variants the intercept was {found['intercept']:.3f} (block"
            f" jackknife standard error {found['intercept_se']:.3f})" * (not each) + "."
        )
    else:
        controls = sum(family.origin.controls for _, family in families)
        source = f"{controls:,} negative controls" if controls else "the z-scores"
        how = _ESTIMATORS.get(null.method, f"by the estimator {null.method!r}")
        how = _MIXTURES if null.method == "auto" and law != "normal" else how
        how = (
            "on the scale of the effects"
            if any(one.code == CALIBRATED for one in null.diagnostics)
            else how
        )
        options = ", ".join(f"{name} = {value}" for name, value in spec.options.items())
        yield (
            f"A {law} empirical null (Efron 2004) was estimated{each} from {source}, {how}"
            + f", with {options}" * bool(options)
            + "."
        )
    limits = [
        ("the scores had no signs, so the location was held at 0", origin.unsigned),
        (f"the location was held at {spec.loc}", spec.loc is not None and not origin.unsigned),
        (f"the scale was held at {spec.scale}", spec.scale is not None),
        (f"the scale was at least {spec.min_scale:g}", spec.min_scale > 0),
        (f"the scale was at most {spec.max_scale:g}", spec.max_scale < float("inf")),
        (f"the share of effects was at most {spec.max_nonnull}", spec.max_nonnull is not None),
    ]
    if given := [words for words, holds in limits if holds]:
        yield "; ".join(given).capitalize() + "."
    yield from _of_numbers([null for _, null in record.nulls])


def _of_numbers(nulls: list[FittedNull]) -> Iterator[str]:
    if fallen := sum(any(one.details.get("fallback") for one in null.diagnostics) for null in nulls):
        where = f" in {fallen:,} of the groups" * (len(nulls) > 1)
        yield (
            f"The estimate failed the package's checks{where}, and was replaced by a null of scale at least"
            " 1."
        )
    for found in (one.details for one in nulls[0].diagnostics if one.code == CALIBRATED and not nulls[1:]):
        yield (
            "An estimate without an effect was taken to be N(μ, τ² + σ²·se²) (Schuemie et al. 2014), with"
            f" μ = {found['bias']:.3g}, τ = {found['tau']:.3g} and σ = {found['sigma']:.3g}."
        )
    varying = [curves for null in nulls if (curves := curves_in(null)) and curves.null_varies]
    if varying:
        name = repr(varying[0].name) if varying[0].name else "a covariate"
        yield f"The null was a smooth function of {name}, and its figures are those of a typical test."
    if nulls[1:]:
        locs, scales = [null.loc for null in nulls], [null.scale for null in nulls]
        yield (
            f"Its location ranged from {min(locs):.3f} to {max(locs):.3f}, and its scale from"
            f" {min(scales):.3f} to {max(scales):.3f}."
        )
        return
    (null,), intervals = nulls, nulls[0].conf_int()
    loc, scale = (
        f"{value:.3f}" + f" (95% interval {low:.3f} to {high:.3f})" * (low < high)
        for value, (low, high) in zip((null.loc, null.scale), intervals, strict=True)
    )
    yield f"It had location {loc} and scale {scale}, an inflation λ of {null.inflation:.2f}."


def _of_decisions(record: Record, families: list[FamilyResult]) -> Iterator[str]:
    procedure = families[0].procedure
    if procedure.conservative is not False:
        share = "a minority" if procedure.conservative is True else f"at most {procedure.conservative:.0%}"
        yield (
            f"Each p-value was the largest over a 95% confidence region of the null, for {share} of"
            " effects."
        )
    rate, how = correction_of(procedure.method)
    where = "" if len(families) == 1 else " over all groups" if record.pooled else " within each group"
    if any(family.is_weighted for family in families):
        weighted = "p-values weighted by the covariate (Genovese et al. 2006)"
        how += ", with " + (
            "odds that follow the covariate" if procedure.method == "fdr_local" else weighted
        )
    yield (
        f"Tests were {_SIDES[procedure.alternative]}, and the {rate} was set to {procedure.alpha:g}{where}"
        f" by {how}."
    )
    other = "the ordinary moderated test" if families[0].samples else "the theoretical null"
    is_plain = record.first.origin.kind == "theoretical"
    yield f"This gave {record.discoveries:,} discoveries" + (
        f", against {record.theoretical_discoveries:,} with {other}." if not is_plain else "."
    )
    if record.shrunk:
        yield "Effects were shrunk under a prior of normals about 0, fitted to all of them (Stephens 2017)."
    if any(is_wide(family.null) for family in families):
        yield (
            "The scores alone cannot tell whether the discoveries that were removed came from confounding"
            " or from widespread real effects."
        )
