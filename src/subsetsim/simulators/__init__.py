"""The models that a problem file can name: a formula, a Python function, an external command.

Each maps the random inputs to its outputs, and has a `fingerprint` for the journal.
"""
