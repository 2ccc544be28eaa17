"""Formulas for light peaks: which ions there may be, and how likely each is to give a peak."""
