"""The entry points of the published estimators: from a `Problem` to a `Result`."""
