"""Jobs for tests of the store and the worker."""

from sqlalchemy import update

from tofpeak_store.files.uploads import IncomingFile
from tofpeak_store.job_state.submitting import submit
from tofpeak_store.specs.spectra import IngestSpec
from tofpeak_store.tables import JobRow, UploadRow


def submit_upload(project, content=b"1,2", **choices):
    file = IncomingFile(project, "a.csv")
    file.write(content)
    file.commit()
    return submit(project, IngestSpec(upload_ids=[file.row.id], **choices), None, [file.row])[0]


def upload_of(project, job):
    return project.get(UploadRow, job.spec["upload_ids"][0])


def change_job(project, job, **values):
    with project.store.database.writing() as session:
        session.execute(update(JobRow).where(JobRow.id == job.id).values(**values))
