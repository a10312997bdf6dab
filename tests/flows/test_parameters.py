"""Values as `prefect deployment run -p name=value` hands them to a flow."""

import json
from importlib import import_module

import pytest

from jmarain_core.errors import UsageError
from jmarain_flows.parameters import hours_in, lasting, path_in, paths_in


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


@pytest.mark.parametrize(
    ("name", "required"),
    [
        ("ingest", {"sources": "a", "store": "b"}),
        ("verify", {"store": "b"}),
        ("summarize", {"store": "b", "year": 2014}),
    ],
)
def test_every_optional_parameter_may_be_blank(name, required):
    import jsonschema
    from prefect.utilities.callables import get_parameter_defaults

    flow = getattr(import_module(f"jmarain_flows.{name}"), name)
    defaults, schema = get_parameter_defaults(flow.fn), flow.parameters.model_dump_for_openapi()
    blank = required | dict.fromkeys(defaults, "")
    assert blank.keys() == schema["properties"].keys()
    jsonschema.validate(blank, schema)
    assert defaults | flow.validate_parameters(blank) == defaults | required
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(blank | {"workers": "many"}, schema)


@pytest.mark.parametrize("sources", ["", " ", ["a", ""]])
def test_an_empty_path_is_refused(sources):
    with pytest.raises(UsageError, match="is empty"):
        paths_in(sources)


def test_only_what_lies_in_a_runs_temporary_folder_is_refused(tmp_path, monkeypatch):
    (checkout := tmp_path / "tmpab_12xyzprefect/checkout").mkdir(parents=True)
    monkeypatch.chdir(checkout)
    for path in ("rain.zarr", "../rain.zarr", checkout / "a/b", f"file://{checkout}/rain.zarr"):
        with pytest.raises(UsageError, match="Give an absolute path"):
            lasting(path)
    for path in ("../../rain.zarr", tmp_path / "rain.zarr", "s3://bucket/rain.zarr"):
        assert lasting(path) == path
    monkeypatch.chdir(tmp_path)
    assert lasting("rain.zarr") == "rain.zarr"
