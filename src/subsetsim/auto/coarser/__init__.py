"""Coarser models: search and learn on a cheap one, and spend fine runs on the difference."""
