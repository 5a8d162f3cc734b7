"""What a user would write in place of headwise: decode with PyAV, and hand each frame to MediaPipe.

    plain_script.py VIDEO mesh
    plain_script.py VIDEO blend-shapes MODEL.task

It plays the video at its own speed, and prints the share of one core that it took after the first
second. This runs in the peers' own environment.
"""

import sys
import time
from functools import partial

import av
from av.video.reformatter import VideoReformatter
from run_mediapipe import landmarker, mesh

PEERS = {"mesh": mesh, "blend-shapes": partial(landmarker, blend_shapes=True)}


def main(video, peer, *model):
    update, to_rgb, start = PEERS[peer](*model), VideoReformatter(), None
    with av.open(video) as container:
        origin_s = time.perf_counter()
        for frame in container.decode(video=0):
            time.sleep(max(origin_s + frame.time - time.perf_counter(), 0))
            update(to_rgb.reformat(frame, format="rgb24").to_ndarray(), frame.time)
            if start is None and frame.time >= 1:
                start = time.process_time(), frame.time
    print((time.process_time() - start[0]) / (frame.time - start[1]))


if __name__ == "__main__":
    main(*sys.argv[1:])
