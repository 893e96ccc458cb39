"""The published algorithms, which know a model only as `subsetsim.protocol` has it."""
