"""The command line's own names for what a message advises."""

from subsetsim.wording import IN_PYTHON

IN_OPTIONS = IN_PYTHON | {
    "budget": "--max-evaluations",
    "budget_of": "--max-evaluations ",
    "target": "--target-cov",
    "target_of": "--target-cov ",
    "subset": "--method subset",
    "estimate": "--method auto",
    "or_lower_m": "",
    "pointwise": "set 'vectorized: false'",
}
