"""Which peaks there are."""
