"""Mass calibrations."""

from fastapi import APIRouter

from tofpeak.types.calibration import Calibration
from tofpeak_api.incoming.auth import Readable
from tofpeak_api.lists.listing import Listing, reply_of
from tofpeak_api.outgoing.replies import Page, Provenance
from tofpeak_store.records.results import get_result

router = APIRouter(prefix="/calibrations", tags=["calibrations"])


class CalibrationReply(Calibration, Provenance):
    """A law from flight time to m/z. Its `inputs` are the calibrant and its peak list."""


@router.get("")
def list_calibrations(listing: Listing) -> Page[CalibrationReply]:
    """Calibrations, newest first."""
    return listing.page(CalibrationReply, "calibration")


@router.get("/{calibration_id}")
def read_calibration(project: Readable, calibration_id: str) -> CalibrationReply:
    """The law with its covariance, each reference's residual, and the unmatched references."""
    return reply_of(CalibrationReply, get_result(project, "calibration", calibration_id))
