"""The HTTP layer. A route checks the key and the size, hands the work over, and answers.

operations, jobs, datasets, health, page   the routes
middleware                                 what every request passes through
dependencies                               `Call`: the caller's stores, and handing work over
bodies                                     reading a body, and choosing the kind of answer
failures                                   every exception as problem+json
openapi                                    the introduction in Swagger UI
"""
