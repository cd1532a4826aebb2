"""From a request and a batch of tests to nulls, decisions and the record of both."""
