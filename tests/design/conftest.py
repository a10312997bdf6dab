import json

import pytest


@pytest.fixture(scope="session")
def oracles(shared):
    return json.loads((shared / "data/frequency-oracles.json").read_text(encoding="utf-8"))
