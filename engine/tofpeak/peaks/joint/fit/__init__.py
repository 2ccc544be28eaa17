"""The maximum-likelihood fit of a cluster of peaks."""
