"""The first strategy of `estimate`: active learning of a kriging surrogate."""
