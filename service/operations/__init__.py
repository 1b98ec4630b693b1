"""One file an operation, from request to answer, and the `registry` that lists them."""
