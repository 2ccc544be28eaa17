"""Mass calibration on known ions."""
