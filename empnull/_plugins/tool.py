"""The declaration of what a tool's table means."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeAlias

from empnull._basics.errors import PluginError

Names: TypeAlias = str | tuple[str, ...]


@dataclass(frozen=True)
class Tool:
    """A tool's table of results, as the ``empnull_tools`` hook returns it.

    Columns are named without regard to case and punctuation. Where a tuple is given, the first name
    that the table has counts. A ``*`` stands for a prefix or suffix that all its columns share. The
    statistic is the first that the table has of: ``effect`` with ``se``; ``z``; a p-value or ``chi2``
    with ``sign`` or ``odds_ratio``. The table's own p-values overrule a statistic that they contradict.

    Attributes:
        name: What the summary calls the tool.
        marks: The table is this tool's if it has all of these columns.
        z: Z-scores.
        effect: Effects, with ``se``.
        se: Their standard errors.
        p: P-values.
        neg_log10_p: -log10 of p-values.
        chi2: Chi-squares on one degree of freedom.
        sign: Numbers with the sign of the effect.
        odds_ratio: Ratios in place of ``sign``.
        covariate: What the null may depend on, such as mean expression or allele frequency.
        groups: Columns that set stacked studies apart, if the same tests come again in each.
        identifier: The column that shows a test to come again. By default it is guessed.
        kind: A column that says what kind of test a row is.
        tested_kinds: Only the rows of the first of these that occurs are tested.
        never_kinds: A regular expression for the kinds that have no z-score.
        refusal: Why such a table has no point null, if it has none.
        variants: Whether the tests are of genetic variants, with their allele frequency as the covariate.
        covariate_by_group: In place of ``covariate``, its column for each of the groups that are compared.
            Their mean is used, since either alone is part of the statistic.
        header: The columns, in order, of a table that the tool writes without their names. Such a table
            is this tool's only if its p-values agree with its statistic.
        version: The release or document of the tool that this declaration was checked against.
        samples: For a matrix with several columns for each sample, those to test, the best first. Here
            ``*`` stands for the sample. A tool that only writes matrices needs no marks and no statistic.
        summary_rows: The exact names of a matrix's rows that are no features.

    Examples:
        >>> import empnull
        >>> empnull.register(empnull.Tool("LabScreen", ("well", "lift"), p="chance", sign="lift"))
        >>> empnull.unregister("LabScreen")
    """

    name: str
    marks: Names = ()
    z: Names = ()
    effect: Names = ()
    se: Names = ()
    p: Names = ()
    neg_log10_p: Names = ()
    chi2: Names = ()
    sign: Names = ()
    odds_ratio: Names = ()
    covariate: Names = ()
    groups: Names = ()
    identifier: Names = ()
    kind: Names = ()
    tested_kinds: Names = ()
    never_kinds: str = ""
    refusal: str = ""
    variants: bool = False
    covariate_by_group: Names = ()
    header: Names = ()
    version: str = ""
    samples: Names = ()
    summary_rows: Names = ()

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if isinstance(value, list):
                object.__setattr__(self, name, tuple(value))
        signed = (self.p or self.neg_log10_p or self.chi2) and (self.sign or self.odds_ratio)
        has_results = self.marks and (self.z or (self.effect and self.se) or signed)
        if not (has_results or self.samples or self.summary_rows):
            raise PluginError(
                f"The tool {self.name!r} needs marks, and a statistic: z, effect with se, or a p-value"
                " with a sign."
            )

    def names(self, field: str) -> tuple[str, ...]:
        """The names in a field, as a tuple."""
        value: Names = getattr(self, field)
        return (value,) if isinstance(value, str) else tuple(value)
