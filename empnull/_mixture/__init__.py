"""The likelihood fits: small mixtures fitted to the binned centre of the data, and averaged."""
