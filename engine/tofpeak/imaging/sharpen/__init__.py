"""Removal of the time shifts that a rough or charged surface causes."""
