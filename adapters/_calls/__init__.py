"""The functions that take whatever users hold: ``fit``, ``adjust``, ``compare`` and ``meta``."""
