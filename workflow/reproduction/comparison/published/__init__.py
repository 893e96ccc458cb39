"""Problems from the literature."""
