"""Other statistics and other containers, as z-scores."""
