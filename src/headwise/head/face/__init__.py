"""The face on a tracked head: ARKit's 52 blend shapes, the gaze and 68 landmarks."""
