"""Delimited text, in whichever dialect it was saved."""
