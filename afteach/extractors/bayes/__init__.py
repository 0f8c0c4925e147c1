"""Extraction as inference (lesson 07). Start reading at `method`."""

from afteach.extractors.bayes.method import bayes

__all__ = ["bayes"]
