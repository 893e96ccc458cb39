"""The steps of a study. Each proposes runs, or nothing once it is done."""
