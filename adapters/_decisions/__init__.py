"""Corrections, thresholds and the result of ``adjust``."""
