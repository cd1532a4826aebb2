"""The likelihood finish: small mixtures fitted to the binned centre of the data."""
