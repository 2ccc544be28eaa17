"""What lies under the peaks: the baseline, and the humps on it."""
