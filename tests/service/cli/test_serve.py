"""`markov-dro serve`: its settings, and what it says when it cannot start."""

import logging
import os
import socket
import sqlite3
from contextlib import closing
from types import SimpleNamespace

import pytest
from typer.testing import CliRunner

from service import server
from service.cli import app
from service.settings import ServiceSettings
from tests.support.servers import ROOT


@pytest.fixture(autouse=True)
def own_settings(monkeypatch, tmp_path):
    for name in [name for name in os.environ if name.startswith("MARKOV_DRO_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("MARKOV_DRO_DATA_DIR", str(tmp_path))
    monkeypatch.setattr(server, "configure_logging", lambda level: None)


def refusal(*flags, **settings):
    environment = {f"MARKOV_DRO_{name.upper()}": value for name, value in settings.items()}
    result = CliRunner().invoke(app, ["serve", "--port=0", *flags], env=environment)
    assert result.exit_code != 0
    assert result.stderr.startswith("Error: ")
    return result.stderr


def test_the_defaults_are_loopback_and_room_for_large_problems():
    settings = ServiceSettings()
    assert (settings.host, settings.port, settings.default_time_limit) == ("127.0.0.1", 8000, 30)
    transition = len('{"from": "product-000001", "to": "product-000002", "count": 1234}, ')
    assert settings.max_body_bytes > max(2_000_000 * transition, 2_000**2 * 25)
    assert settings.max_states >= 100_000
    assert settings.max_dense_states >= 2_000
    assert settings.max_rows >= 10_000_000


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("max_states", "many"),
        ("api_keys", " , "),
        ("api_keys", "top secret"),
        ("database_url", "mysql://user:secret@127.0.0.1/db"),
        ("database_url", "sqlite://"),
        ("default_time_limit", "nan"),
        ("max_worker_memory_bytes", "1000"),
        ("root_path", "https://shop.example/markov"),
        ("root_path", "/v1"),
        ("cors_origins", "shop.example"),
    ],
)
def test_a_bad_setting_is_named_and_its_value_is_not_shown(name, value):
    message = refusal(**{name: value})
    assert f"MARKOV_DRO_{name.upper()}" in message
    assert "secret" not in message


def test_a_low_greatest_time_limit_lowers_the_default():
    assert ServiceSettings(max_time_limit=5).limits.default_time_limit == 5


def test_the_variables_that_kubernetes_injects_for_our_service_are_ignored(monkeypatch):
    for name in ("PORT", "PORT_80_TCP"):
        monkeypatch.setenv(f"MARKOV_DRO_{name}", "tcp://127.0.0.11:80")
    monkeypatch.setenv("MARKOV_DRO_SERVICE_PORT", "80")
    assert ServiceSettings().port == 8000


def test_a_small_container_lowers_the_default_memory_limit_but_not_a_stated_one(monkeypatch):
    monkeypatch.setattr("service.settings.usable_memory", lambda: 2**31)
    assert ServiceSettings().limits.max_worker_memory_bytes == 1.5 * 2**30
    assert ServiceSettings(max_worker_memory_bytes=2**32).limits.max_worker_memory_bytes == 2**32


def test_a_port_in_use_is_explained():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "--port" in refusal(f"--port={taken.getsockname()[1]}")


def test_an_unusable_data_folder_is_explained(tmp_path):
    (tmp_path / "file").touch()
    assert "MARKOV_DRO_DATA_DIR" in refusal(data_dir=str(tmp_path / "file"))


def test_a_database_from_a_newer_version_is_left_alone(tmp_path):
    with closing(sqlite3.connect(tmp_path / "markov-dro.sqlite3")) as database:
        database.executescript("CREATE TABLE alembic_version AS SELECT '9999' AS version_num")
    assert "newer" in refusal()


@pytest.mark.parametrize(
    ("host", "keys", "warned"),
    [
        ("0.0.0.0", (), True),
        ("0.0.0.0", ("key",), False),
        ("127.0.0.1", (), False),
        ("::1", (), False),
    ],
)
def test_listening_beyond_loopback_with_no_key_is_warned_of(caplog, host, keys, warned):
    listener = SimpleNamespace(getsockname=lambda: (host, 8000))
    with caplog.at_level(logging.WARNING):
        server._announce(listener, ServiceSettings(api_keys=keys))
    assert ("MARKOV_DRO_API_KEYS" in caplog.text) is warned


def test_every_setting_is_in_the_manual():
    manual = (ROOT / "docs" / "deployment.md").read_text()
    assert not [name for name in ServiceSettings.model_fields if f"`{name.upper()}`" not in manual]
