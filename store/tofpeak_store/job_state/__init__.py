"""A job from its submission to its end, and what it saves."""
