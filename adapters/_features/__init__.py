"""What is known about each feature, and the batch of tests that both sources make."""
