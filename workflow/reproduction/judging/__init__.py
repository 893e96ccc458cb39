"""From statistics to verdicts. docs/claims.md states the rules."""
