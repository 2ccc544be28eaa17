"""The HTTP API. It stores, queues and reads; all parsing and numerics happen in workers."""
