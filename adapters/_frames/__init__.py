"""The accessors of data frames."""
