"""Motion JPEG files of given frames, which may be damaged."""

from fractions import Fraction

import av
import cv2


def jpeg_of(rgb):
    return cv2.imencode(".jpg", rgb[..., ::-1], [cv2.IMWRITE_JPEG_QUALITY, 90])[1].tobytes()


def write_mjpeg(path, jpegs, size=(1280, 720)):
    with av.open(path, "w") as container:
        stream = container.add_stream("mjpeg", 30)
        (stream.width, stream.height), stream.pix_fmt = size, "yuvj420p"
        for number, content in enumerate(jpegs):
            packet = av.Packet(content)
            packet.stream, packet.pts, packet.dts, packet.is_keyframe = stream, number, number, True
            packet.time_base = Fraction(1, 30)
            container.mux(packet)
    return path
