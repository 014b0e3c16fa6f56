"""Trials, the search for failure doses, surrogates and rare events."""
