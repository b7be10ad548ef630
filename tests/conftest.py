import pytest
from hypothesis import settings

from likeness.engine.models.files import built_in_model

settings.register_profile("seeded", derandomize=True, max_examples=25, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def model():
    return built_in_model()
