"""Reads the files that people write: problem files, and tables of earlier runs."""
