"""From stored replicates to statistics."""
