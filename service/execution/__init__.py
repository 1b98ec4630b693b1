"""Where work runs. The server never solves: it hands each request, as bytes, to a worker.

route or job runner → stages → an executor → a worker → tasks → the operation

protocol, clock          a task, its time limit, and what an executor must offer
pool                     the local executor, with `process`, `wire` and `board`
__main__, worker         the process at the other end of it
cluster, cluster_worker  the same two halves for Dask
stages                   work that comes in parts, on either executor
tasks                    what a worker does with a request's bytes
runner                   takes stored jobs, and stores their results
runtime                  starts and stops all of these in order
"""
