"""Run MediaPipe on decoded frames. This runs in the peers' own environment, without headwise.

    run_mediapipe.py time mesh|body FRAMES.npy
    run_mediapipe.py time landmarker|blend-shapes FRAMES.npy MODEL.task
    run_mediapipe.py pose landmarker FRAMES.npy MODEL.task
    run_mediapipe.py face blend-shapes FRAMES.npy MODEL.task

Prints JSON: CPU seconds over all threads, or each frame's rotation or weights by name (null where
there is no face).
"""

import json
import sys
import time
from functools import partial
from pathlib import Path

import mediapipe as mp
import numpy as np
from mediapipe.tasks.python import BaseOptions, vision

FLIP = np.diag([1.0, -1.0, -1.0])  # MediaPipe's y is up and its z points at the viewer


def mesh():
    graph = mp.solutions.face_mesh.FaceMesh()
    return lambda image, time_s: graph.process(image)


def body():
    graph = mp.solutions.pose.Pose(model_complexity=1)
    return lambda image, time_s: graph.process(image)


def landmarker(model, blend_shapes=False):
    options = vision.FaceLandmarkerOptions(
        BaseOptions(model),
        vision.RunningMode.VIDEO,
        output_face_blendshapes=blend_shapes,
        output_facial_transformation_matrixes=True,
    )
    task = vision.FaceLandmarker.create_from_options(options)

    def update(image, time_s):
        result = task.detect_for_video(mp.Image(mp.ImageFormat.SRGB, image), round(1000 * time_s))
        return result.face_blendshapes if blend_shapes else result.facial_transformation_matrixes

    return update


def main(job, peer, stored, *model):
    images, times_s = np.load(stored), np.load(Path(stored).with_suffix(".times.npy"))
    peers = {"mesh": mesh, "body": body, "landmarker": landmarker}
    peers["blend-shapes"] = partial(landmarker, blend_shapes=True)
    update = peers[peer](*model)
    time.sleep(0.5)  # the graph loads its networks on other threads; that is not counted
    start = time.process_time()
    results = [update(image, time_s) for image, time_s in zip(images, times_s, strict=True)]
    spent = time.process_time() - start
    if job == "time":
        print(json.dumps(spent))
    elif job == "face":
        print(
            json.dumps([{c.category_name: c.score for c in r[0]} if r else None for r in results])
        )
    else:
        print(json.dumps([(FLIP @ r[0][:3, :3] @ FLIP).tolist() if r else None for r in results]))


if __name__ == "__main__":
    main(*sys.argv[1:])
