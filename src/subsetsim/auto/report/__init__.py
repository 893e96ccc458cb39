"""From a study to its `Result`."""
