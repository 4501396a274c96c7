"""Synthesis, detection and sampling: arrays in, arrays out."""
