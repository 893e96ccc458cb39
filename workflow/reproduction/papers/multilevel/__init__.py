"""Elfverson et al., "Adaptive multilevel subset simulation with selective refinement" (2024)."""
