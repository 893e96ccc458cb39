"""A folder for each paper. `catalogue` lists them."""
