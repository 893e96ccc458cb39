"""Learns each output of a system, and applies its failure condition exactly."""
