"""Methods for rare events, side by side on any problems. See docs/comparison.md."""
