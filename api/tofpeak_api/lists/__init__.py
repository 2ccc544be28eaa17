"""Lists: what a project stores, how it is filtered, and its pages."""
