"""Everything an operator can set, each as an environment variable `TOFPEAK_<NAME>`."""

from typing import Literal

from pydantic import Field, SecretStr
from pydantic_settings import BaseSettings, SettingsConfigDict

from tofpeak_store.errors import SetupError


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="TOFPEAK_", env_ignore_empty=True, frozen=True)

    database_url: str = Field("", repr=False)
    broker_url: str = Field("", repr=False)
    storage_url: str = ""
    api_key: SecretStr | None = None
    max_upload_bytes: int = Field(4 * 2**30, gt=0)
    lease_seconds: float = Field(15, gt=0)
    max_attempts: int = Field(3, gt=0)
    job_seconds: float = Field(3600, gt=0)
    drain_seconds: float = Field(20, ge=0)
    webhook_hosts: str = ""
    webhook_seconds: float = Field(15, gt=0)
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    @property
    def beat_seconds(self) -> float:
        """The period of heartbeats and sweeps: many beats must be missed to lose a lease."""
        return min(1.0, self.lease_seconds / 10)

    def require(self, *names: str) -> None:
        missing = [f"TOFPEAK_{name.upper()}" for name in names if not getattr(self, name)]
        if missing:
            raise SetupError(
                f"Set {' and '.join(missing)}. To run on one machine with nothing to set up, "
                "use `tofpeak serve`."
            )
