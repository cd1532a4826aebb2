"""Stand-ins for statsmodels' functions, which estimate the null first."""
