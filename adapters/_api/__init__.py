"""The Python calls, the accessors and the result."""
