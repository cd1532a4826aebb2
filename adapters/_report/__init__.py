"""The summary, methods text, plots and page. They render the record, and decide nothing."""
