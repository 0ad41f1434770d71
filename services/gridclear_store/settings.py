"""A server's settings, from `GRIDCLEAR_*` variables."""

from pydantic import Field, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from gridclear_schemas.errors import InputError, Problem


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="GRIDCLEAR_", env_ignore_empty=True, frozen=True)

    database_url: str = Field(pattern=r"^postgres(ql)?(\+\w+)?://", repr=False)
    broker_url: str | None = Field(None, pattern=r"^(rediss?|redis\+socket)://", repr=False)
    lease_seconds: float = Field(15, gt=0)
    """A step whose worker has been silent for this long is taken back."""
    requests_per_second: float = Field(1000, gt=0)
    """For each caller, in each API process. Five seconds' worth may come at once."""


def read_settings(*, needs_broker: bool = True) -> Settings:
    try:
        settings = Settings()
    except ValidationError as error:
        # The value stays out of the message: a URL may hold a password.
        faults = {str(fault["loc"][0]): fault["msg"] for fault in error.errors()}
    else:
        if settings.broker_url or not needs_broker:
            return settings
        faults = {"broker_url": ""}
    mends = {
        "database_url": "must be set to a URL such as postgresql://user:password@host/gridclear",
        "broker_url": "must be set to a URL such as redis://host:6379/0",
    }
    raise InputError(
        [Problem(mends.get(name, fault), column=f"GRIDCLEAR_{name.upper()}") for name, fault in faults.items()]
    )
