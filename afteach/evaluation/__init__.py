"""Judging methods.

`comparison` tabulates them, `pauses` checks one without a truth, and `contest` ranks them.
"""
