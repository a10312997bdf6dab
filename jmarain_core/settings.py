"""Settings: from arguments, then JMARAIN_* variables, then a TOML file."""

import os
import re
import tomllib
from collections.abc import Mapping
from datetime import tzinfo
from pathlib import Path
from typing import Any

import platformdirs
from pydantic import Field, PositiveInt, ValidationError, field_validator
from pydantic_settings import BaseSettings, PydanticBaseSettingsSource, SettingsConfigDict

from jmarain_core.errors import UsageError
from jmarain_core.language import joined, message_of, say
from jmarain_core.periods.typed import parse_zone
from jmarain_core.text import decode, read_bytes

_YEARS = range(1988, 2201)  # JMA's record begins in 1988
_LARGEST_FILE = 2**20
# tomllib's memory grows with the square of the parts of a dotted key.
_DEEP_KEY = re.compile(r"""^(?:(?:"[^"\n]*+"|'[^'\n]*+'|[^.#="'\n])*+\.){100}""", re.MULTILINE)
# Around a key, where an input method may have left a full-width space.
_WIDE_SPACES = re.compile(r"^[^\S\n]*+(?:\w++[^\S\n]*+=[^\S\n]*+)?", re.MULTILINE)


class Settings(BaseSettings):
    """config/jmarain.toml describes each field."""

    model_config = SettingsConfigDict(env_prefix="JMARAIN_", env_ignore_empty=True)

    store: str | None = None
    timezone: str = "JST"
    workers: PositiveInt | None = None
    scheduler: str | None = None
    cache_dir: Path = Field(default_factory=lambda: platformdirs.user_cache_path("jmarain", False))
    reserve_from: int | None = Field(default=None, ge=_YEARS[0], le=_YEARS[-1])

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        parse_zone(name)
        return name

    @classmethod
    def settings_customise_sources(
        cls,
        settings_cls: type[BaseSettings],
        init_settings: PydanticBaseSettingsSource,
        env_settings: PydanticBaseSettingsSource,
        dotenv_settings: PydanticBaseSettingsSource,
        file_secret_settings: PydanticBaseSettingsSource,
    ) -> tuple[PydanticBaseSettingsSource, ...]:
        return env_settings, init_settings  # the file's values come in as arguments

    @property
    def zone(self) -> tzinfo:
        return parse_zone(self.timezone)


def load_settings(
    *, workers: int | None = None, scheduler: str | None = None, reserve_from: int | None = None
) -> Settings:
    """Read the settings. `workers` or `scheduler` overrides both of the cluster's settings."""
    if reserve_from is not None and reserve_from not in _YEARS:
        raise UsageError(
            say(
                "The time axis cannot be reserved from {year!r}. Give a year from {first} to "
                "{last}, such as 2006.",
                year=reserve_from,
                first=_YEARS[0],
                last=_YEARS[-1],
            )
        )
    if workers is not None and scheduler is not None:
        raise UsageError(say("Give either workers or a scheduler: a cluster has its own workers."))
    if workers is not None and workers < 1:
        raise UsageError(say("There cannot be {workers} workers. Give 1 or more.", workers=workers))
    path = _settings_file()
    try:
        settings = Settings(**(_read_toml(path) if path else {}))
    except ValidationError as error:
        faults = joined(map(_described, error.errors()), "; ")
        raise UsageError(
            say(
                "A setting is wrong ({faults}). Correct it in {path} or in its JMARAIN_ "
                "variable. The settings are {names}.",
                faults=faults,
                path=path or say("the settings file"),
                names=", ".join(Settings.model_fields),
            )
        ) from None
    if reserve_from is not None:
        settings = settings.model_copy(update={"reserve_from": int(reserve_from)})
    if workers is None and scheduler is None:
        return settings
    return settings.model_copy(update={"workers": workers, "scheduler": scheduler})


def _described(fault: Mapping[str, Any]) -> str:
    """pydantic's words, with ours where it has wrapped an error of ours."""
    cause = message_of(error) if (error := fault.get("ctx", {}).get("error")) else ""
    return joined([f"{fault['loc'][0]}: ", fault["msg"].removesuffix(cause), cause], "")


def _settings_file() -> Path | None:
    if named := os.environ.get("JMARAIN_CONFIG"):
        return Path(named)
    folders = (Path(), platformdirs.user_config_path("jmarain", False))
    return next((path for folder in folders if (path := folder / "jmarain.toml").is_file()), None)


def _read_toml(path: Path) -> dict[str, Any]:
    name = str(path)
    text = decode(read_bytes(path, _LARGEST_FILE, name, say("Check it, and JMARAIN_CONFIG.")), name)
    quoting = say("Write it as TOML, with Windows paths in 'single quotes'.")
    try:
        if _DEEP_KEY.search(text):
            raise RecursionError
        values = tomllib.loads(_WIDE_SPACES.sub(lambda key: " ".join(key[0].split()), text))
    except RecursionError:
        raise UsageError(
            say("{path}: it is nested too deeply. Give each setting one value.", path=path)
        ) from None
    except ValueError as error:
        raise UsageError(
            say("{name}: {cause}. {remedy}", name=path, cause=error, remedy=quoting)
        ) from None
    for key, value in values.items():
        if isinstance(value, str) and re.search(r"[\x00-\x1f]", value):  # the \r of "D:\rain"
            raise UsageError(
                say(
                    "{path}: a backslash in {key} made a control character. {remedy}",
                    path=path,
                    key=key,
                    remedy=quoting,
                )
            )
    return values
