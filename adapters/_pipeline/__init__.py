"""The one way from what a user holds to results: read, understand, fit and decide, restore."""
