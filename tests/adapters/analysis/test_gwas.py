"""A polygenic trait keeps its hits: LD score regression, and a frequency that only guards rare variants."""

import numpy as np
import pandas as pd
import pytest

import empnull
from tests.adapters.cli.helpers import refusal, summary
from tests.helpers import quiet

R, N = np.random.default_rng(0), 40_000
SCORES, SIZES = R.gamma(2, 20, N) + 1, R.choice([2e4, 1e5], N)
Z = R.standard_normal(N) * np.sqrt(1.2 + 3e-7 * SIZES * SCORES)
TABLE = pd.DataFrame(
    {"CHR": 1 + np.arange(N) // (N // 2), "BP": 10 * np.arange(N), "SNP": [f"rs{i}" for i in range(N)]}
).assign(A1="A", A2="G", Z=Z, N=SIZES)


def regression(null):
    return next(found.details for found in null.diagnostics if found.code == "ld-score")


def test_the_variance_is_the_intercept_and_the_jackknife_knows_its_error():
    fits = []
    for seed in range(40):
        z = np.random.default_rng(seed).standard_normal(N) * np.sqrt(1.2 + 3e-7 * SIZES * SCORES)
        null = empnull.fit(z, ld_score=SCORES, n=SIZES)
        fits.append([null.inflation, regression(null)["intercept_se"], np.ptp(null.conf_int().scale)])
    variances, errors, widths = np.array(fits).T
    assert variances.mean() == pytest.approx(1.2, abs=0.01)
    assert errors.mean() == pytest.approx(variances.std(), rel=0.25)
    assert widths.mean() == pytest.approx(3.92 * errors.mean() / (2 * 1.2**0.5), rel=0.02)


def test_neighbours_that_repeat_each_other_add_no_certainty():
    once, tenfold = (empnull.fit(np.repeat(Z, k), ld_score=np.repeat(SCORES, k)) for k in (1, 10))
    assert regression(tenfold)["intercept_se"] == pytest.approx(regression(once)["intercept_se"], rel=0.1)


def test_the_variance_is_at_least_one_and_a_huge_hit_does_not_move_it():
    assert empnull.fit(0.8 * Z, ld_score=SCORES).scale == 1
    with_hit = empnull.fit(np.append(Z, [300, np.inf]), ld_score=np.append(SCORES, [2, 3]))
    assert with_hit.scale == pytest.approx(empnull.fit(Z, ld_score=SCORES).scale, rel=0.06)


def test_it_gives_what_ldsc_gives(outside):
    files = [outside / "tables" / f"ldsc-sim.{end}" for end in ("sumstats", "l2.ldscore")]
    null = quiet(empnull.read_table(files[0]).empnull.fit, ld_score=files[1])
    assert [regression(null)[name] for name in ("intercept", "intercept_se")] == pytest.approx(
        [0.867, 0.654], abs=0.002
    )
    assert (null.scale, null.diagnostics[0].warns) == (1, True)


@pytest.mark.parametrize("way", ["folder", "files", "prefix", "by place", "series"])
def test_files_are_joined_by_variant_and_variants_without_a_score_are_tested(tmp_path, way):
    scored = TABLE.assign(L2=SCORES)[np.arange(N) % 4 > 0].sample(frac=1, random_state=0)
    files = [tmp_path / f"eur.{number}.l2.ldscore.gz" for number in (1, 2)]
    for file, (_, part) in zip(files, scored.groupby("CHR"), strict=True):
        part[["CHR", "SNP", "BP", "L2"]].to_csv(file, sep="\t", index=False)
    expected = empnull.fit(Z, ld_score=np.where(np.arange(N) % 4, SCORES, np.nan), n=SIZES).scale
    assert expected != pytest.approx(
        empnull.fit(Z, ld_score=np.where(np.arange(N) % 4, SCORES, np.nan)).scale
    )
    if way == "series":
        named = scored.set_index("SNP").L2
        assert TABLE.empnull.fit(ld_score=named).scale == pytest.approx(expected)
        assert empnull.fit(TABLE.set_index("SNP").Z, ld_score=named, n=SIZES).scale == pytest.approx(
            expected
        )
        return
    (TABLE.assign(SNP="v" + TABLE.SNP) if way == "by place" else TABLE).to_csv(
        tmp_path / "in.csv", index=False
    )
    paths = {"files": files, "prefix": [tmp_path / "eur."]}.get(way, [tmp_path])
    found = summary(tmp_path / "in.csv", *(word for path in paths for word in ("--ld-score", path)))
    assert (found["n"], found["null"], found["scale"]) == (N, "ld-score", pytest.approx(expected))
    assert ("same build" in " ".join(found["notes"])) == (way == "by place")


def test_scores_of_other_variants_are_refused(tmp_path):
    TABLE.drop(columns="BP").to_csv(tmp_path / "in.csv", index=False)
    pd.DataFrame({"SNP": ["x1", "x2"], "L2": [1.5, 2.5]}).to_csv(tmp_path / "ld", sep="\t", index=False)
    assert "such as 'x1'" in refusal(tmp_path / "in.csv", "--ld-score", tmp_path / "ld")
    with pytest.raises(empnull.FitError, match="all alike"):
        empnull.fit(Z, ld_score=np.full(N, 7))


@pytest.mark.parametrize("option", [{"conservative": 0.2}, {"scale": 1.1}, {"null": "median"}])
def test_an_option_that_the_regression_cannot_honour_is_refused(option):
    with pytest.raises(empnull.InputError, match=f"only one of ld_score= and {next(iter(option))}="):
        empnull.adjust(Z, ld_score=np.arange(N), **option)


def test_an_inflated_gwas_is_told_of_ld_scores_and_other_tables_are_not():
    def said(table):
        return "ld_score=" in str(quiet(empnull.adjust, table).summary())

    hits = np.where(np.arange(N) % 100, 0, 9)
    assert said(TABLE)
    assert said(TABLE.assign(Z=Z / Z.std() * 1.1 + hits))
    assert not said(TABLE.assign(Z=R.standard_normal(N) + hits))
    assert not said(TABLE.rename(columns={"SNP": "gene"})[["gene", "Z"]])


def test_an_unasked_frequency_guards_rare_variants_and_does_not_widen_common_ones():
    frequency = np.exp(R.uniform(np.log(0.002), np.log(0.5), N))
    scores = 1 + 200 * frequency * R.gamma(4, 0.25, N)
    z = R.standard_normal(N) * np.where(frequency < 0.005, 1.7, np.sqrt(1 + 0.025 * scores))
    table = pd.DataFrame(
        {
            "base_pair_location": np.arange(N),
            "beta": z,
            "standard_error": 1.0,
            "effect_allele_frequency": frequency,
        }
    )
    plain, null = (quiet(table.empnull.fit, covariate=covariate) for covariate in (False, None))
    asked = quiet(table.empnull.fit, covariate="effect_allele_frequency")
    assert null.at([0.1, 0.4]).scale.max() <= 1.01 * plain.scale < asked.at(0.4).scale / 1.15
    by_ld = quiet(table.empnull.fit, ld_score=np.where(frequency > 0.01, scores, np.nan))
    assert by_ld.at([0.1, 0.4]).scale == pytest.approx(1, abs=0.03)
    assert min(null.at(0.003).scale, by_ld.at(0.003).scale) > 1.5


def test_an_old_chromosome_file_and_an_unpacked_twin_cost_no_variants(tmp_path):
    random = np.random.default_rng(0)
    scores, names = 1 + random.gamma(2, 20, 3000), [f"rs{number}" for number in range(3000)]
    z = pd.Series(random.standard_normal(3000) * np.sqrt(1.1 + 0.01 * scores), names)
    table = pd.DataFrame({"SNP": names, "L2": scores})
    for name, part in {"5": table[:1000], "6": table[1000:], "6_old": table[1000:].assign(L2=1)}.items():
        part.to_csv(tmp_path / f"{name}.l2.ldscore.gz", sep="\t", index=False)
    table[:1000].to_csv(tmp_path / "5.l2.ldscore", sep="\t", index=False)
    joined, given = (
        quiet(empnull.fit, z, ld_score=one).diagnostics[0].details for one in (tmp_path, scores)
    )
    assert joined == pytest.approx(given)
    with pytest.raises(empnull.InputError, match="regression sets the null"):
        empnull.compare(z, ld_score=scores)


def test_large_loci_do_not_raise_the_intercept():
    random = np.random.default_rng(0)
    scores = np.repeat(1 + random.gamma(2, 40, 1000), 100)
    z = random.standard_normal(scores.size) * np.sqrt(1.05 + scores / 300)
    with_loci = z + 15 * (np.arange(z.size) % 3000 < 20)
    clean, found = (quiet(empnull.fit, one, ld_score=scores).inflation for one in (z, with_loci))
    assert found == pytest.approx(clean, abs=0.01)


@pytest.mark.parametrize(("options", "loc"), [({}, 0), ({"loc": 0.1}, 0.1)])
def test_the_intercept_is_that_of_weighted_least_squares_with_a_jackknife(options, loc):
    random = np.random.default_rng(0)
    scores, sizes = random.gamma(2, 20, 4000), random.uniform(1e4, 3e4, 4000)
    x = scores * sizes
    z = loc + random.normal(0, (1.3 + x / 2e6) ** 0.5).clip(-5, 5)  # no large loci
    y, line = (z - loc) ** 2, (0, 1)
    for _ in range(5):
        roots = 1 / np.maximum(scores, 1) ** 0.5 / np.polyval(line, x)
        line = np.polyfit(x, y, 1, w=roots)
    others = [np.polyfit(x, y, 1, w=roots * (np.arange(4000) // 20 != block))[1] for block in range(200)]
    null = quiet(empnull.fit, z, ld_score=scores, n=sizes, **options)
    error = (199 * np.var(others)) ** 0.5
    assert null.diagnostics[0].details == pytest.approx(
        {"intercept": line[1], "intercept_se": error, "mean_chi2": y.mean(), "variants": 4000}
    )
    assert (null.loc, null.scale**2) == pytest.approx((loc, line[1]))
    assert np.ptp(null.conf_int().scale) == pytest.approx(1.96 * error / null.scale, rel=0.01)
    assert null.diagnostics[0].warns == (error > 0.1 * line[1])
    for limits, scale in (({"min_scale": 1.5}, 1.5), ({"max_scale": 1.05}, 1.05)):
        assert quiet(empnull.fit, z, ld_score=scores, **limits).scale == scale


def test_too_few_ld_scores_or_all_alike_are_refused():
    z = np.random.default_rng(0).standard_normal(1000)
    with pytest.raises(empnull.InputError, match="Only 0 of the 1,000 tests have an LD score"):
        empnull.fit(z, ld_score=np.full(1000, np.nan))
    with pytest.raises(empnull.FitError, match="all alike"):
        empnull.fit(z, ld_score=np.full(1000, 7e5))


def test_files_of_ld_scores_that_cannot_be_joined(tmp_path):
    TABLE[["SNP"]].assign(L2=SCORES)[:300].to_csv(scores := tmp_path / "scores", index=False)
    TABLE[["SNP"]].assign(MAF=0.1)[:300].to_csv(other := tmp_path / "other", index=False)
    for z, files, cause in (
        (Z, scores, "must be a Series or a table"),
        (pd.Series(Z), other, "needs the columns SNP and L2"),
        (pd.Series(Z), [scores, tmp_path / "absent"], "no file of LD scores at .*absent"),
    ):
        with pytest.raises(empnull.InputError, match=cause):
            empnull.fit(z, ld_score=files)
