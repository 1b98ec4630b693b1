"""What /metrics reports. No label takes a value that a caller chooses."""

from prometheus_client import Counter, Gauge, Histogram

REQUESTS = Counter("markov_dro_requests", "Requests answered.", ["method", "route", "status"])
REQUEST_SECONDS = Histogram(
    "markov_dro_request_seconds",
    "Time to answer a request.",
    ["route"],
    buckets=(0.001, 0.0025, 0.005, 0.01, 0.025, 0.1, 0.25, 1, 2.5, 10, 30, 120, 600),
)
WORKERS = Gauge("markov_dro_workers", "Local solver processes.", ["state"])
WORKER_RESTARTS = Counter("markov_dro_worker_restarts", "Local solver processes replaced.")
DASK_THREADS = Gauge("markov_dro_dask_threads", "Threads of the Dask cluster.")
WAITING_CALLS = Gauge("markov_dro_waiting_calls", "Direct calls waiting for a worker.")
JOBS = Gauge("markov_dro_jobs", "Stored jobs, across all replicas.", ["state"])
JOB_RUNS = Counter("markov_dro_job_runs", "Runs of jobs, by outcome.", ["operation", "outcome"])
