"""Parameters as Prefect's command line gives them. It reads each as JSON if it can."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import GetCoreSchemaHandler, GetJsonSchemaHandler
from pydantic_core import CoreSchema, PydanticUseDefault, core_schema

from jmarain_core.errors import UsageError
from jmarain_core.language import say
from jmarain_core.locations import is_url, resolve

GivenPath = str | Path | int | float  # a folder may be named 2014

_ESCAPED = re.compile(r"[\b\f\n\r\t]")
# What a process worker, or a runner that fetches its code, makes for a run and deletes after it.
_RUN_FOLDER = re.compile(r"/(tmp\w{8}prefect|runner_storage/[0-9a-f-]{36})$")

T = TypeVar("T")


class _BlankIsDefault:
    """For pydantic, and for the schema by which the API refuses a run before it starts."""

    def __get_pydantic_core_schema__(self, kind: Any, build: GetCoreSchemaHandler) -> CoreSchema:
        def unless_blank(value: Any) -> Any:
            if isinstance(value, str) and not value.strip():
                raise PydanticUseDefault
            return value

        return core_schema.no_info_before_validator_function(unless_blank, build(kind))

    def __get_pydantic_json_schema__(self, kind: CoreSchema, build: GetJsonSchemaHandler) -> Any:
        schema = build(kind)
        forms = schema.get("anyOf", [schema])
        if {"type": "string"} in forms:
            return schema
        return {"anyOf": [*forms, {"type": "string", "maxLength": 0, "title": "Blank"}]}


# A form, or a shell's unset variable, gives "" for what is left out.
Omittable = Annotated[T, _BlankIsDefault()]


def path_in(value: GivenPath) -> str | Path:
    if isinstance(value, str) and not value.strip():
        raise UsageError(say("A path is empty. Give a folder, a file or a URL."))
    if isinstance(value, float):  # which may have been typed as 2014.1 or as 2014.10
        raise UsageError(
            say(
                "Prefect read a path as the number {value}. Write it with its folder, as in "
                "./{value}.",
                value=value,
            )
        )
    if isinstance(value, str) and _ESCAPED.search(value) and not Path(value).exists():
        raise UsageError(
            say(
                "Prefect read a backslash in the path {value!r} as an escape. Write paths with "
                "forward slashes, as in C:/rain.zarr or //nas/share.",
                value=value,
            )
        )
    return str(value) if isinstance(value, int) else value


def lasting(path: str | Path) -> str | Path:
    """A path to be written, unless it would be deleted with the run's temporary folder."""
    if not is_url(location := resolve(path)):
        here, target = Path.cwd().resolve(), Path(location).resolve()
        for folder in (here, *here.parents):
            if _RUN_FOLDER.search(folder.as_posix()) and target.is_relative_to(folder):
                raise UsageError(
                    say(
                        "{path}: it lies in this run's temporary folder, {folder}, which Prefect "
                        "deletes when the run ends. Give an absolute path or a URL.",
                        path=path,
                        folder=folder,
                    )
                )
    return path


def paths_in(value: Sequence[GivenPath] | GivenPath | None) -> list[str | Path]:
    if isinstance(value, GivenPath):
        return [path_in(value)]
    return [path_in(item) for item in value or ()]


def time_in(value: str | int | None) -> str | None:
    """Prefect reads 201408200300 as a number."""
    return None if value is None else str(value)


def hours_in(value: Sequence[int] | int | str | None) -> Sequence[int]:
    """Takes 24, "1,3,24" and [1, 3, 24]."""
    if isinstance(value, str):
        try:
            return [int(word) for word in value.replace(",", " ").split()]
        except ValueError:
            raise UsageError(
                say("hours={value}: give whole hours, such as 24 or 1,3,24.", value=value)
            ) from None
    return [value] if isinstance(value, int) else value or ()
