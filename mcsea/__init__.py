"""Monte Carlo seas."""

__version__ = "0.1.0"
