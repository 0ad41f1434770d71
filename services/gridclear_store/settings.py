"""A server's settings, from `GRIDCLEAR_*` variables. All are checked at its start."""

from pathlib import Path
from typing import Any, Self

from pydantic import Field, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from gridclear_schemas.errors import InputError, Problem
from gridclear_store.addresses import broker_address, database_address


class FromEnvironment(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="GRIDCLEAR_", env_ignore_empty=True, frozen=True, hide_input_in_errors=True
    )

    @classmethod
    def read(cls, **given: Any) -> Self:
        try:
            return cls(**given)
        except ValidationError as error:
            problems = [
                Problem(fault["msg"].removeprefix("Value error, "), column=f"GRIDCLEAR_{str(fault['loc'][0]).upper()}")
                for fault in error.errors()
            ]
        raise InputError(problems)


class KeySettings(FromEnvironment):
    signing_key_file: Path | None = None
    """The API's private key, which it makes if the file is missing. With none named, receipts are unsigned."""


class Settings(KeySettings):
    database_url: str = Field("", repr=False)
    broker_url: str | None = Field(None, repr=False)
    lease_seconds: float = Field(15, gt=0, le=86_400)
    """A step whose worker has been silent for this long is taken back."""
    requests_per_second: float = Field(1000, gt=0)
    """For each caller, in each API process. Five seconds' worth may come at once."""
    anonymous_requests_per_second: float = Field(20, gt=0)
    """The same for each address, of requests with no valid token."""
    proxies: int = Field(0, ge=0)
    """How many stand before the API. Each is trusted to add its client's address to X-Forwarded-For."""
    separate_duties: bool = False
    """Participants join by invitation only, and an amendment, a recovery or a publication takes two of the staff."""
    invitation_hours: float = Field(72, gt=0, le=8760)
    session_idle_minutes: float = Field(30, gt=0, le=525_600)
    session_hours: float = Field(12, gt=0, le=8760)

    @field_validator("database_url")
    @classmethod
    def _names_a_database(cls, url: str) -> str:
        database_address(url.strip())
        return url.strip()

    @field_validator("broker_url")
    @classmethod
    def _names_a_broker(cls, url: str | None) -> str | None:
        return None if url is None else broker_address(url.strip())


class _WithBroker(Settings):
    broker_url: str = Field("", repr=False)


def read_settings(*, needs_broker: bool = True) -> Settings:
    return (_WithBroker if needs_broker else Settings).read()
