"""The surrogate behind `estimate`: how it is chosen, taught, integrated and checked."""
