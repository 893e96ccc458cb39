"""Plain sampling of the model, for a large budget on which no surrogate could serve."""
