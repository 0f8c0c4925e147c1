"""The echo state network (lesson 03): the `reservoir`, and the `method` around it."""

from afteach.extractors.esn.method import esn
from afteach.extractors.esn.reservoir import EchoStateNetwork

__all__ = ["EchoStateNetwork", "esn"]
