import pytest

pytest.register_assert_rewrite("tests.engine.audit", "tests.engine.desk")


@pytest.fixture
def desk():
    from tests.engine.desk import Desk

    return Desk()
