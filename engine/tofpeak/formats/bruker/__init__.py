"""The files of Bruker's flex instruments."""
