"""Milliseconds from a frame's arrival to its packet's, on loopback, at the file's own speed."""

import socket
import time
from contextlib import closing
from itertools import islice

import numpy as np

from benchmarks.clips import video_named
from benchmarks.tables import Table
from headwise.pipeline.heads import HeadPipeline
from headwise.sinks.network.broadcast import Broadcast, Routes
from headwise.sources.live.paced import Paced
from headwise.sources.opening import open_source


class Arrivals:
    """Stands where the sender would, and notes when the receiver has each packet."""

    def __init__(self, sender, receiver):
        self.sender, self.receiver, self.at_s = sender, receiver, None

    def send(self, datagram):
        self.sender.send(datagram)
        self.receiver.recv(48)
        self.at_s = time.perf_counter()


def cells(routes, game, count):
    pipeline, waits, whole = HeadPipeline.from_options(expression=routes.needs_face), [], []
    source = Paced(open_source(video_named("avatar")))
    with closing(Broadcast(routes)) as broadcast, closing(source):
        arrivals = broadcast._opentrack = Arrivals(broadcast._opentrack, game)
        for frame in islice(source, count):
            start_s = time.perf_counter()
            if broadcast.send(pipeline.process(*frame)) is not None:
                waits.append(1000 * (arrivals.at_s - start_s))
                whole.append(1000 * (time.perf_counter() - start_s))
    return [f"{ms:.1f}" for ms in (*np.percentile(waits, [50, 99]), np.median(whole))]


def latency(effort):
    with (
        socket.socket(type=socket.SOCK_DGRAM) as game,
        socket.socket(type=socket.SOCK_DGRAM) as avatar,
    ):
        for receiver in (game, avatar):
            receiver.bind(("127.0.0.1", 0))
        first, second = (f"127.0.0.1:{each.getsockname()[1]}" for each in (game, avatar))
        cases = {"A game": Routes(first), "A game and an avatar": Routes(first, vmc=second)}
        rows = [
            [name, *cells(routes, game, effort.pick(None, 60))] for name, routes in cases.items()
        ]
    header = ["To the game's packet, median ms", "99th percentile", "To the last packet, median"]
    return Table(["Sending to", *header], rows)
