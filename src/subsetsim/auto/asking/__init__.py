"""Ask and tell: the requests that are out, and what the journal keeps of them."""
