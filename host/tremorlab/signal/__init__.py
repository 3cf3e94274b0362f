"""Time grids, quality, filters, spectra, orientation and calibration."""
