"""The spectrum, the minimax estimators and the confidence region."""
