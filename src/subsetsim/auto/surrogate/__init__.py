"""One Gaussian process for each output, or for each smooth piece of it."""
