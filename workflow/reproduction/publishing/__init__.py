"""From statistics to figures, tables, scorecards and the gallery."""
