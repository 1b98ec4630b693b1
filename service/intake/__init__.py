"""From the bytes of a body to a request that may run: parsing, limits and memory."""
