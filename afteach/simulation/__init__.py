"""ECGs whose atrial signal is known, after Lee et al.'s model (lesson 01)."""

from afteach.simulation.atria import f_waves
from afteach.simulation.hybrid import add_f_waves
from afteach.simulation.model import simulate

__all__ = ["add_f_waves", "f_waves", "simulate"]
