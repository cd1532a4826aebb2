"""The mathematics of the multiple-testing corrections."""
