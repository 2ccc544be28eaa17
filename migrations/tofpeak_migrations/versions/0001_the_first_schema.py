"""The first schema."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "job_totals",
        sa.Column("until", sa.Text(), nullable=False),
        sa.Column("totals", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("until", name=op.f("pk_job_totals")),
    )
    op.create_table(
        "peaks",
        sa.Column("peak_list_number", sa.BigInteger(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("project_id", sa.Integer(), nullable=False),
        sa.Column("flags", sa.Integer(), nullable=False),
        sa.Column("sigma_class", sa.Integer(), nullable=True),
        sa.Column("mz", sa.Double(), nullable=True),
        sa.Column("mz_sigma", sa.Double(), nullable=True),
        sa.Column("mz_calibration_sigma", sa.Double(), nullable=True),
        sa.Column("channel", sa.Double(), nullable=True),
        sa.Column("channel_sigma", sa.Double(), nullable=True),
        sa.Column("area", sa.Double(), nullable=True),
        sa.Column("area_sigma", sa.Double(), nullable=True),
        sa.Column("height", sa.Double(), nullable=True),
        sa.Column("height_sigma", sa.Double(), nullable=True),
        sa.Column("fwhm", sa.Double(), nullable=True),
        sa.Column("fwhm_sigma", sa.Double(), nullable=True),
        sa.Column("fwhm_channels", sa.Double(), nullable=True),
        sa.Column("fwhm_channels_sigma", sa.Double(), nullable=True),
        sa.Column("snr", sa.Double(), nullable=True),
        sa.Column("log_odds", sa.Double(), nullable=True),
        sa.PrimaryKeyConstraint("peak_list_number", "position", name=op.f("pk_peaks")),
    )
    with op.batch_alter_table("peaks", schema=None) as batch_op:
        batch_op.create_index(
            "ix_peaks_by_mz", ["project_id", "mz", "peak_list_number", "position"], unique=False
        )
        batch_op.create_index(
            "ix_peaks_by_class",
            ["project_id", "sigma_class", "mz", "peak_list_number", "position"],
            unique=False,
        )

    op.create_table(
        "projects",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_projects")),
        sa.UniqueConstraint("name", name=op.f("uq_projects_name")),
    )
    op.create_table(
        "jobs",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("project_id", sa.Integer(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("queue", sa.Text(), nullable=False),
        sa.Column("spec", sa.JSON(none_as_null=True), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("progress", sa.Double(), nullable=False),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("crashes", sa.Integer(), nullable=False),
        sa.Column("lease_expires", sa.Double(), nullable=True),
        sa.Column("started_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("finished_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("result", sa.JSON(none_as_null=True), nullable=True),
        sa.Column("error", sa.JSON(none_as_null=True), nullable=True),
        sa.Column("idempotency_key", sa.Text(), nullable=True),
        sa.Column("request_sha256", sa.Text(), nullable=True),
        sa.Column("feed_position", sa.BigInteger(), nullable=True),
        sa.ForeignKeyConstraint(["project_id"], ["projects.id"], name=op.f("fk_jobs_project_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_jobs")),
        sa.UniqueConstraint(
            "project_id", "idempotency_key", name=op.f("uq_jobs_project_id_idempotency_key")
        ),
    )
    with op.batch_alter_table("jobs", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_jobs_project_id_feed_position"),
            ["project_id", "feed_position"],
            unique=True,
        )
        batch_op.create_index(
            batch_op.f("ix_jobs_project_id_finished_at"),
            ["project_id", "finished_at"],
            unique=False,
            postgresql_where=sa.text("feed_position IS NULL AND finished_at IS NOT NULL"),
            sqlite_where=sa.text("feed_position IS NULL AND finished_at IS NOT NULL"),
        )
        batch_op.create_index(
            batch_op.f("ix_jobs_project_id_id"), ["project_id", "id"], unique=False
        )
        batch_op.create_index(
            batch_op.f("ix_jobs_project_id_kind_id"), ["project_id", "kind", "id"], unique=False
        )
        batch_op.create_index(
            batch_op.f("ix_jobs_project_id_status_id"), ["project_id", "status", "id"], unique=False
        )
        batch_op.create_index(
            batch_op.f("ix_jobs_status_queue_id"), ["status", "queue", "id"], unique=False
        )

    op.create_table(
        "keys",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("project_id", sa.Integer(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("prefix", sa.Text(), nullable=False),
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("scope", sa.Text(), nullable=False),
        sa.Column("revoked_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("preset", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["project_id"], ["projects.id"], name=op.f("fk_keys_project_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_keys")),
        sa.UniqueConstraint("sha256", name=op.f("uq_keys_sha256")),
    )
    op.create_table(
        "presets",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("project_id", sa.Integer(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("choices", sa.JSON(none_as_null=True), nullable=False),
        sa.ForeignKeyConstraint(
            ["project_id"], ["projects.id"], name=op.f("fk_presets_project_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_presets")),
        sa.UniqueConstraint("project_id", "name", name=op.f("uq_presets_project_id_name")),
    )
    op.create_table(
        "uploads",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("project_id", sa.Integer(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("filename", sa.Text(), nullable=False),
        sa.Column("size", sa.BigInteger(), nullable=False),
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["project_id"], ["projects.id"], name=op.f("fk_uploads_project_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_uploads")),
    )
    op.create_table(
        "webhooks",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("project_id", sa.Integer(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("url", sa.Text(), nullable=False),
        sa.Column("events", sa.JSON(), nullable=False),
        sa.Column("secret", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["project_id"], ["projects.id"], name=op.f("fk_webhooks_project_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_webhooks")),
    )
    with op.batch_alter_table("webhooks", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_webhooks_project_id_id"), ["project_id", "id"], unique=False
        )

    op.create_table(
        "deliveries",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("project_id", sa.Integer(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("webhook_id", sa.Text(), nullable=False),
        sa.Column("job_id", sa.Text(), nullable=False),
        sa.Column("event", sa.Text(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("due", sa.Double(), nullable=True),
        sa.Column("failures", sa.Integer(), nullable=False),
        sa.Column("attempts", sa.JSON(), nullable=False),
        sa.ForeignKeyConstraint(["job_id"], ["jobs.id"], name=op.f("fk_deliveries_job_id")),
        sa.ForeignKeyConstraint(
            ["project_id"], ["projects.id"], name=op.f("fk_deliveries_project_id")
        ),
        sa.ForeignKeyConstraint(
            ["webhook_id"],
            ["webhooks.id"],
            name=op.f("fk_deliveries_webhook_id"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_deliveries")),
    )
    with op.batch_alter_table("deliveries", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_deliveries_webhook_id_due"), ["webhook_id", "due"], unique=False
        )
        batch_op.create_index(
            batch_op.f("ix_deliveries_webhook_id_id"), ["webhook_id", "id"], unique=False
        )

    op.create_table(
        "job_labels",
        sa.Column("project_id", sa.Integer(), nullable=False),
        sa.Column("label", sa.Text(), nullable=False),
        sa.Column("job_id", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["job_id"], ["jobs.id"], name=op.f("fk_job_labels_job_id")),
        sa.PrimaryKeyConstraint("project_id", "label", "job_id", name=op.f("pk_job_labels")),
    )
    op.create_table(
        "results",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("project_id", sa.Integer(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("job_id", sa.Text(), nullable=False),
        sa.Column("inputs", sa.JSON(), nullable=False),
        sa.Column("settings", sa.JSON(none_as_null=True), nullable=False),
        sa.Column("seed", sa.BigInteger(), nullable=True),
        sa.Column("software_version", sa.Text(), nullable=False),
        sa.Column("warnings", sa.JSON(), nullable=False),
        sa.Column("report", sa.JSON(none_as_null=True), nullable=False),
        sa.ForeignKeyConstraint(["job_id"], ["jobs.id"], name=op.f("fk_results_job_id")),
        sa.ForeignKeyConstraint(
            ["project_id"], ["projects.id"], name=op.f("fk_results_project_id")
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_results")),
    )
    with op.batch_alter_table("results", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_results_project_id_kind_id"), ["project_id", "kind", "id"], unique=False
        )

    op.create_table(
        "spectra",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("project_id", sa.Integer(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("job_id", sa.Text(), nullable=False),
        sa.Column("upload_id", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("points", sa.Integer(), nullable=False),
        sa.Column("mz_min", sa.Double(), nullable=True),
        sa.Column("mz_max", sa.Double(), nullable=True),
        sa.Column("centroided", sa.Boolean(), nullable=False),
        sa.Column("metadata", sa.JSON(none_as_null=True), nullable=False),
        sa.Column("acquired_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("warnings", sa.JSON(), nullable=False),
        sa.Column("peak_list_id", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["job_id"], ["jobs.id"], name=op.f("fk_spectra_job_id")),
        sa.ForeignKeyConstraint(
            ["project_id"], ["projects.id"], name=op.f("fk_spectra_project_id")
        ),
        sa.ForeignKeyConstraint(["upload_id"], ["uploads.id"], name=op.f("fk_spectra_upload_id")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_spectra")),
    )
    with op.batch_alter_table("spectra", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_spectra_project_id_acquired_at"),
            ["project_id", "acquired_at"],
            unique=False,
        )
        batch_op.create_index(
            batch_op.f("ix_spectra_project_id_id"), ["project_id", "id"], unique=False
        )
        batch_op.create_index(batch_op.f("ix_spectra_peak_list_id"), ["peak_list_id"], unique=False)
        batch_op.create_index(batch_op.f("ix_spectra_upload_id"), ["upload_id"], unique=False)

    op.create_table(
        "peak_lists",
        sa.Column("number", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("spectrum_id", sa.Text(), nullable=False),
        sa.Column("background", sa.LargeBinary(), nullable=True),
        sa.ForeignKeyConstraint(["id"], ["results.id"], name=op.f("fk_peak_lists_id")),
        sa.ForeignKeyConstraint(
            ["spectrum_id"], ["spectra.id"], name=op.f("fk_peak_lists_spectrum_id")
        ),
        sa.PrimaryKeyConstraint("number", name=op.f("pk_peak_lists")),
        sa.UniqueConstraint("id", name=op.f("uq_peak_lists_id")),
    )
    with op.batch_alter_table("peak_lists", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_peak_lists_spectrum_id"), ["spectrum_id"], unique=False
        )

    op.create_table(
        "result_inputs",
        sa.Column("input_id", sa.Text(), nullable=False),
        sa.Column("result_id", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["result_id"], ["results.id"], name=op.f("fk_result_inputs_result_id")
        ),
        sa.PrimaryKeyConstraint("input_id", "result_id", name=op.f("pk_result_inputs")),
    )
    with op.batch_alter_table("result_inputs", schema=None) as batch_op:
        batch_op.create_index(batch_op.f("ix_result_inputs_result_id"), ["result_id"], unique=False)

    op.create_table(
        "spectrum_labels",
        sa.Column("project_id", sa.Integer(), nullable=False),
        sa.Column("label", sa.Text(), nullable=False),
        sa.Column("spectrum_id", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["spectrum_id"], ["spectra.id"], name=op.f("fk_spectrum_labels_spectrum_id")
        ),
        sa.PrimaryKeyConstraint(
            "project_id", "label", "spectrum_id", name=op.f("pk_spectrum_labels")
        ),
    )
    with op.batch_alter_table("spectrum_labels", schema=None) as batch_op:
        batch_op.create_index(
            batch_op.f("ix_spectrum_labels_spectrum_id"), ["spectrum_id"], unique=False
        )
