"""The accessors of data frames, and a null for each group."""
