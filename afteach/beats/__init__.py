"""Finding, aligning and labelling heartbeats."""

from afteach.beats.classic_detector import Stages, pan_tompkins
from afteach.beats.detect import detect_beats
from afteach.beats.presence import shows_beats

__all__ = ["Stages", "detect_beats", "pan_tompkins", "shows_beats"]
