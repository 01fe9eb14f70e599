"""The one list of releases: each one's commit and version, oldest first.

To add one, enter it here, store its notebooks as `copies_COMMIT.zip`, and run
`tools/pin_answers.py` on a checkout of it.
"""

RELEASES = {"640de1a": "1.0.0", "3054412": "1.0.0", "07ed6a9": "1.1.0"}
