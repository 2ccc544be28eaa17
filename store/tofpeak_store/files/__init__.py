"""Uploads and arrays, in a folder or a bucket."""
