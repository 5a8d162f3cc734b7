"""Blend shapes, gaze and landmarks. They use the tracker's pose, and do not affect it."""
