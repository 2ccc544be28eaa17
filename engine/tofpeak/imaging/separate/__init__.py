"""Reduction of an image to one value for each pixel and peak."""
