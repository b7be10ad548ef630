import pytest
from hypothesis import settings

from likeness.engine.models.files import built_in_model

settings.register_profile("seeded", derandomize=True, max_examples=25, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def model():
    return built_in_model()


@pytest.fixture(scope="session")
def later_folder(tmp_path_factory):
    return tmp_path_factory.mktemp("later")


@pytest.fixture
def later(later_folder, monkeypatch):
    """A further built-in model with other vertices, registered as the newest."""
    from support.later_model import register

    return register(later_folder, monkeypatch)
