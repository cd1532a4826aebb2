"""Tables as people save them: reading, recognising the statistic, and writing."""
