"""Nulls, p-values, corrections and thresholds, for each group of tests."""
