"""From a request to a queued job: its key, its limits, its body and the wait for its end."""
