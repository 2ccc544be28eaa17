"""Readers that turn the files of instruments and people into spectra."""
