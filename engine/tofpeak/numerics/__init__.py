"""Compilation, linear algebra, curves and smoothers, with no spectrometry in them."""
