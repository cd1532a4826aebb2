"""Checks of a fitted null. Each finding holds its cause and its remedies as data."""
