"""Tell profiles from peak lists, and find the channels that a profile left out."""
