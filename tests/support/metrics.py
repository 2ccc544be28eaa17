"""Read the service's metrics as Prometheus would."""

from prometheus_client.parser import text_string_to_metric_families


def scrape(client):
    """Each value by its name and the values of its labels, in the labels' alphabetical order."""
    reply = client.get("/metrics")
    assert reply.status_code == 200, reply.text
    return {
        (sample.name, *(sample.labels[name] for name in sorted(sample.labels))): sample.value
        for family in text_string_to_metric_families(reply.text)
        for sample in family.samples
    }
