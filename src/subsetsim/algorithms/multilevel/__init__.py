"""Multilevel subset simulation (Elfverson, Scheichl, Weissmann and Diaz De La O, 2024)."""
