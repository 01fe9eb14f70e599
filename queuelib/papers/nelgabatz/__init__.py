"""Blanghaps, Nov and Weiss (2013): sojourn times from unpaired arrivals and departures."""
