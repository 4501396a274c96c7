"""Estimators, and the bridge from a sea and a track to the laws in ``analytic``."""
