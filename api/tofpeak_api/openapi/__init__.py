"""The OpenAPI document, beyond what FastAPI infers."""
