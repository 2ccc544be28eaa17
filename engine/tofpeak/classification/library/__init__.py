"""Identification from a library of reference spectra."""
