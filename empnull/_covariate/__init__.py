"""A null, and a share of effects, that are smooth curves of a covariate."""
