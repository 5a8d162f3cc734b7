"""Footage of two people who can be told apart, and who of them a tracker reports."""

import dataclasses

import cv2
import numpy as np
from helpers import CAMERA

import headwise


def lookalike(bust, seed=0):
    noise = np.random.default_rng(seed).normal(0, 260, bust.texture.shape[:2])
    marked = bust.texture + cv2.GaussianBlur(noise, (0, 0), 3)[..., None]
    return dataclasses.replace(bust, texture=marked.clip(0, 255).astype(np.uint8))


def film(renderer, stranger, script):
    """The script has a pose, or None, for each of the two in each frame."""
    return [renderer.film(own, *[(stranger, other)] * (other is not None)) for own, other in script]


def letter(pose, truths):
    """a or b for the person tracked, and else the first of the state's."""
    if pose.state != "tracking":
        return pose.state[0]
    pixel = CAMERA.project(np.array(pose.position_mm))
    misses = [np.inf if t is None else np.hypot(*pixel - CAMERA.project(t[:, 3])) for t in truths]
    return "abc"[np.argmin(misses)] if min(misses) < 20 else "?"


def whom(images, script, heads=1, fps=30, **options):
    """For each number, a letter a frame."""
    tracker = headwise.Tracker(heads=heads, camera=CAMERA, **options)
    letters = [
        [letter(pose, truths) for pose in tracker.update_all(image, frame / fps)]
        for frame, (image, truths) in enumerate(zip(images, script, strict=True))
    ]
    return ["".join(head) for head in zip(*letters, strict=True)]
