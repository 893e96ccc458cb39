"""From statistics and verdicts to figures, tables and pages."""
