"""The tables of a case file, which are also the objects of the Python API."""
