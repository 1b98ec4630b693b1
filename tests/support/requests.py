"""Requests of known cost, and the steps of following a job."""

import socket

import numpy as np

from tests.support.servers import wait_for

EXPECTATION = "/v1/worst-case-expectation"
EXPECTATION_JOB = "/v1/jobs/worst-case-expectation"
SELECTION = "/v1/brand-selection"
SELECTION_JOB = "/v1/jobs/brand-selection"
ENDED = ("succeeded", "failed", "cancelled")
PURCHASES = "customer,day,brand\n" + "".join(
    f"c{customer},{day},{'ABC'[(customer + day * day // (2 + customer % 3)) % 3]}\n"
    for customer in range(30)
    for day in range(1, 21)
)


def expectation(states=10, seed=0, **solver):
    """A worst case on 5,000 transitions, with every setting left at its default."""
    random = np.random.default_rng(seed)
    shares = random.uniform(0.1, 1, (states, states))
    counts = random.multinomial(5000, (shares / shares.sum()).ravel()).reshape(states, states)
    request = {"data": {"counts": counts.tolist()}, "loss": random.random(states).tolist()}
    return request | ({"solver": solver} if solver else {})


def slow(seed=0, segments=1, brands=10, time_limit=600):
    """A selection by the paper's slow oracle: its time grows with the segments and the brands."""
    chains = [expectation(brands, 1000 * seed + number) for number in range(segments)]
    return {
        "brands": [f"brand {number}" for number in range(brands)],
        "prices": chains[0]["loss"],
        "segments": [{"data": chain["data"]} for chain in chains],
        "constraints": {"max_brands": brands // 3},
        "ambiguity": {"radius": 0.5},
        "solver": {"oracle": "dual_sgd", "certify": False, "time_limit": time_limit},
    }


def endless(time_limit=600):
    """A selection that takes minutes."""
    return slow(segments=20, brands=40, time_limit=time_limit)


def upload(client, **options):
    """Store a small purchase log and return its id."""
    response = client.post("/v1/datasets", files={"file": ("log.csv", PURCHASES)}, **options)
    assert response.status_code == 201, response.text
    return response.json()["id"]


def solve(client, request, **options):
    """Make the direct call for a worst case or a selection."""
    return client.post(EXPECTATION if "data" in request else SELECTION, json=request, **options)


def begin_post(server, path, body, length=None):
    """A socket on which a request, or its start, has been sent with the client's key."""
    url, key = server.client.base_url, server.client.headers.get("authorization", "")
    connection = socket.create_connection((url.host, url.port), timeout=30)
    head = f"POST {path} HTTP/1.1\r\nHost: test\r\nAuthorization: {key}\r\n"
    connection.sendall(f"{head}Content-Length: {length or len(body)}\r\n\r\n".encode() + body)
    return connection


def submit(client, request, **options):
    """Store a worst case or a selection as a job, and return its address."""
    route = EXPECTATION_JOB if "data" in request else SELECTION_JOB
    response = client.post(route, json=request, **options)
    assert response.status_code == 202, response.text
    return response.headers["location"]


def reaches(client, job, *states, seconds=120):
    """Wait for a job to be in one of these states, or to end, and return it."""

    def look():
        found = client.get(job).json()
        return found if found["state"] in states + ENDED else None

    found = wait_for(look, seconds)
    assert found["state"] in states, found
    return found


def is_solving(client, job):
    """Wait until a worker has reported on this job."""
    return wait_for(lambda: reaches(client, job, "running")["progress"])


def result_of(client, job):
    """Wait for a job to succeed, and return the bytes of its result."""
    reaches(client, job, "succeeded")
    return client.get(f"{job}/result").content


def problem_of(response, status):
    """Check that an answer is problem+json with this status, and return it."""
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    problem = response.json()
    assert problem.keys() == {"type", "title", "status", "detail", "errors"}
    assert problem["status"] == status
    return problem
