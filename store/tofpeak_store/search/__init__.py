"""Finding spectra, jobs and peaks."""
