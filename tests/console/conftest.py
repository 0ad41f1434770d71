from functools import cache

import pytest

from tests.console.visitor import Visitor


@pytest.fixture(scope="session")
def signed_in(house):
    return cache(lambda who: Visitor(house.url, house.token_of(who)))
