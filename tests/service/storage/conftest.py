import pytest

from service.settings import ServiceSettings
from service.storage.database import open_database


@pytest.fixture(params=["sqlite", pytest.param("postgresql", marks=pytest.mark.processes)])
def database(request, tmp_path):
    """The URL of an empty database of each kind."""
    url = None
    if request.param == "postgresql":
        url = request.getfixturevalue("postgres").new_database()
    return ServiceSettings(data_dir=tmp_path, database_url=url).database


@pytest.fixture
def engine(database):
    with open_database(database, seconds=8) as opened:
        yield opened
