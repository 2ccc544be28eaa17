"""Pickers from the literature. Each picker's module says where it departs from its paper."""
