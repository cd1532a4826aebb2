"""Test a matrix of features by samples, without the hidden factors and with the real effects.

docs/method.md derives the model. ``model`` puts its steps together.
"""
