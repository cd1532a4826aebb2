"""Read a matrix of samples, its sample sheet and the design that is asked for."""
