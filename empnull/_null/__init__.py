"""The fitted null, its report and its stored form."""
