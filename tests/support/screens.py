def assert_fits_a_screen(thing):
    """One of 100 columns and 40 lines, on which long lines wrap."""
    for text in (repr(thing), str(thing)):
        assert sum(len(line) // 100 + 1 for line in text.splitlines()) <= 40, text
