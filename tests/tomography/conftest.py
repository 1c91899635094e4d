import pytest

from tests.tomography import small


@pytest.fixture(scope="session")
def made():
    return small.made()


@pytest.fixture(scope="session")
def result():
    return small.result()
