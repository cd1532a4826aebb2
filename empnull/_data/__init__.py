"""From arrays to the summary, and to the cleaned sample that estimators read."""
