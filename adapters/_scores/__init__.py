"""Arrays, tables and images of statistics, as batches of tests."""
