"""Pickers from the literature. docs/published-methods.md says where each departs from it."""
