"""Everything an operator can set, each as an environment variable `TOFPEAK_<NAME>`."""

from typing import Literal

from pydantic import Field, SecretStr
from pydantic_settings import BaseSettings, SettingsConfigDict

from tofpeak_store.errors import SetupError

_CENTURY_DAYS = 36_500


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="TOFPEAK_", env_ignore_empty=True, frozen=True)

    database_url: str = Field("", repr=False)
    broker_url: str = Field("", repr=False)
    storage_url: str = ""
    s3_endpoint: str = ""
    s3_region: str = "us-east-1"
    s3_access_key: str = Field("", repr=False)
    s3_secret_key: SecretStr | None = None
    cache_bytes: int = Field(4 * 2**30, ge=0)
    api_key: SecretStr | None = None
    max_upload_bytes: int = Field(4 * 2**30, gt=0)
    max_backlog: int = Field(100_000, gt=0)
    requests_per_minute: int = Field(12_000, gt=0)
    lease_seconds: float = Field(15, gt=0)
    max_attempts: int = Field(3, gt=0)
    job_seconds: float = Field(3600, gt=0)
    drain_seconds: float = Field(20, ge=0)
    job_memory_bytes: int | None = Field(None, gt=0)
    orphan_seconds: float = Field(86_400, gt=0)
    upload_retention_days: float | None = Field(None, gt=0, le=_CENTURY_DAYS)
    job_retention_days: float | None = Field(None, gt=0, le=_CENTURY_DAYS)
    webhook_hosts: str = ""
    webhook_seconds: float = Field(15, gt=0)
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    log_format: Literal["json", "text"] = "json"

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
