"""Results as short text, data frames and plots.

The client's small install has this folder too, so it imports only the standard library up front.
"""
