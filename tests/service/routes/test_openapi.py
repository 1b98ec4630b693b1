"""The committed OpenAPI file: current, described, honoured, and usable by a generator."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.servers import ROOT

FILE = ROOT / "openapi" / "openapi.json"
PROGRAMS = Path(sys.executable).parent

GENERATED_CLIENT_SCRIPT = """
import json, sys, time
from markov_dro_client import Client
from markov_dro_client.api.jobs import get_job, get_job_result, submit_brand_selection
from markov_dro_client.models import BrandSelectionRequest

with Client(sys.argv[1], httpx_args={"trust_env": False}) as client:
    request = BrandSelectionRequest.from_dict(json.loads(sys.argv[2]))
    job = submit_brand_selection.sync(client=client, body=request, idempotency_key="generated")
    while job.state in ("queued", "running"):
        time.sleep(0.05)
        job = get_job.sync(job.id, client=client)
    result = get_job_result.sync(job.id, client=client)
print(json.dumps([type(result).__name__, result.selected, result.worst_case_revenue]))
"""


@pytest.fixture(scope="module")
def document():
    return json.loads(FILE.read_text())


def run(*command, cwd):
    environment = os.environ | {"NO_PROXY": "127.0.0.1", "no_proxy": "127.0.0.1"}
    done = subprocess.run(
        command, cwd=cwd, env=environment, capture_output=True, text=True, timeout=600
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_committed_file_is_current(client, document):
    assert client.get("/openapi.json").json() == document, "Run `make openapi`."


def test_every_field_is_described(document):
    bare = [
        f"{name}.{field}"
        for name, schema in document["components"]["schemas"].items()
        for field, definition in schema.get("properties", {}).items()
        if not definition.get("description")
    ]
    assert not bare


def test_every_json_body_has_an_example(document):
    for path, methods in document["paths"].items():
        content = methods.get("post", {}).get("requestBody", {}).get("content", {})
        if "application/json" in content:
            assert content["application/json"]["examples"], path


def test_swagger_ui_is_served_from_here(client):
    page = client.get("/", follow_redirects=True).text
    assert "SwaggerUIBundle" in page
    assert "://" not in page
    for asset in ("swagger-ui-bundle.js", "swagger-ui.css"):
        assert f"/docs/assets/{asset}" in page
        assert client.get(f"/docs/assets/{asset}").status_code == 200


def test_schemathesis_finds_no_server_error_and_no_answer_outside_the_schema(server, tmp_path):
    """The examples are held to the schema in test_direct_calls.py.

    Drawing bodies is the slow part, and a job takes its direct call's. So only the reviews and the
    selection, whose jobs have checks of their own, are also drawn as jobs.
    """
    checks = [
        "not_a_server_error",
        "status_code_conformance",
        "content_type_conformance",
        "response_headers_conformance",
        "response_schema_conformance",
    ]
    options = [f"--url={server.url}", f"--checks={','.join(checks)}", "--phases=fuzzing"]
    options += ["--max-examples=5", "--seed=1", "--suppress-health-check=all"]
    options += ["--exclude-operation-id-regex=^submit_(?!.*(review|selection))"]
    assert "passed" in run(PROGRAMS / "schemathesis", "run", FILE, *options, cwd=tmp_path)


def test_a_generated_client_runs_a_brand_selection_job(server, client, document, tmp_path):
    (tmp_path / "config.json").write_text('{"post_hooks": []}')
    options = [f"--path={FILE}", "--meta=none", "--config=config.json"]
    run(PROGRAMS / "openapi-python-client", "generate", *options, cwd=tmp_path)
    content = document["paths"]["/v1/brand-selection"]["post"]["requestBody"]["content"]
    example = next(iter(content["application/json"]["examples"].values()))["value"]
    arguments = [GENERATED_CLIENT_SCRIPT, server.url, json.dumps(example)]
    found = json.loads(run(sys.executable, "-c", *arguments, cwd=tmp_path))
    direct = client.post("/v1/brand-selection", json=example).json()
    assert found == ["BrandSelectionAnswer", direct["selected"], direct["worst_case_revenue"]]
