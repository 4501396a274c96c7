"""Spectra, dispersion, transfer functions, vessels and loads: what the water does."""
