"""The `markov-dro` command.

Besides starting the server, it answers three of the service's questions from a file, in its own
process. It builds the request that the route would get and runs the route's own operation on it,
so the two cannot disagree.

    commands            the commands themselves
    flags               their flags, in groups
    requests            flags to a request, and a request's errors back to flags
    running             reading the file, running the operation, and writing the outputs
    reviews, selection  each answer as sentences and tables, with the help of `printing`
"""

from service.cli.commands import app, main

__all__ = ["app", "main"]
