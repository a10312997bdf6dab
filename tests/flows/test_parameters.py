"""Values as `prefect deployment run -p name=value` hands them to a flow."""

import json

import pytest

from jmarain_core.errors import UsageError
from jmarain_flows.parameters import hours_in, path_in, paths_in


def test_numbers_are_taken_for_paths_and_one_duration_for_a_list():
    from jmarain_flows.summarize import summarize
    from jmarain_flows.verify import verify

    given = verify.validate_parameters({"store": 1, "sources": [2014, "08"]})
    assert (path_in(given["store"]), paths_in(given["sources"])) == ("1", ["2014", "08"])
    for typed, hours in [(24, [24]), ("1, 3,24", [1, 3, 24]), ([2, 6], [2, 6])]:
        given = summarize.validate_parameters({"store": "a", "year": 2014, "hours": typed})
        assert hours_in(given["hours"]) == hours
    with pytest.raises(UsageError, match="whole hours"):
        hours_in("a day")


@pytest.mark.parametrize(
    ("typed", "remedy"), [("2014.10", "with its folder"), (r'"C:\rain.zarr"', "forward slashes")]
)
def test_a_path_that_json_has_changed_is_refused(typed, remedy):
    with pytest.raises(UsageError, match=remedy):
        paths_in(json.loads(typed))
