"""One plain function an operation, shared by direct calls, jobs and the command line."""
