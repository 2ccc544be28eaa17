"""What the API and the workers share: settings, rows, files, job specs and job state."""
