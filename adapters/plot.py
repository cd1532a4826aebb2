"""Pictures of a fitted null (extra ``plot``).

Each function takes z-scores with the keywords of ``empnull.adjust``, or the result of ``adjust``. It
draws on ``ax`` (a new one by default) and returns it. All draw from the summary of the data, so
millions of tests draw as quickly as thousands.
"""

from empnull.adapters._report.figures import panel
from empnull.adapters._report.plot_pvalues import pvalue_histograms, qq
from empnull.adapters._report.plot_readings import sensitivity
from empnull.adapters._report.plot_samples import factors
from empnull.adapters._report.plot_scores import characteristic_function, covariate, histogram, local_fdr

__all__ = [
    "characteristic_function",
    "covariate",
    "factors",
    "histogram",
    "local_fdr",
    "panel",
    "pvalue_histograms",
    "qq",
    "sensitivity",
]
