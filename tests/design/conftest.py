import json

import pandas as pd
import pytest


@pytest.fixture(scope="session")
def oracles(shared):
    return json.loads((shared / "data/frequency-oracles.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="session")
def gauges(shared):
    """The folder of short gauge records, whose values are JMA's."""
    return shared / "cases/inputs/gauges"


@pytest.fixture(scope="session")
def long_records(shared):
    """The greatest day of each year, at 33 JMA stations with over a century each."""
    return pd.read_csv(shared / "data/gauge-maxima.csv")
