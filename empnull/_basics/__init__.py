"""Errors, findings, types and argument checks."""
