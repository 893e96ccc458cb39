"""`estimate`, our own estimator: its list of strategies, and a file or folder for each."""
