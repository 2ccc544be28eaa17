"""The collections of a project, as attributes of the client."""
