"""Run every command on a short clip, with warnings as errors, on any system.

    python scripts/every_command.py [FOOTAGE]

It uses the headwise that this Python has installed. FOOTAGE is a video of a real face, which is
tracked too.
"""

import csv
import json
import os
import socket
import subprocess
import sys
import tempfile
import urllib.request
from pathlib import Path
from urllib.parse import urlsplit

import cv2
import numpy as np
from typer.main import get_command
from websockets.sync.client import connect

from headwise.cli.commands import app, joined
from headwise.synth.renderer import demo_portrait

HEADWISE = [sys.executable, "-W", "error", "-m", "headwise"]
ENVIRONMENT = os.environ | {"PYTHONWARNINGS": "error"}  # for a batch's workers too
CLIP = "demo/clip.mp4"
commands_run: set[str] = set()


def run(*arguments: object, stdin: bytes = b"") -> str:
    words = list(map(str, arguments))
    print("headwise", *words, flush=True)
    commands_run.add(joined(words)[0])
    result = subprocess.run(
        [*HEADWISE, *words], input=stdin, capture_output=True, env=ENVIRONMENT, timeout=600
    )
    check_messages(result.stderr, result.returncode)
    return result.stdout.decode(errors="replace")


def check_messages(stderr: bytes, status: int = 0) -> None:
    """A warning on another thread, or in a destructor, is printed and leaves the status at 0."""
    text = stderr.decode(errors="replace")
    if status or "warning" in text.lower() or "Traceback" in text:
        sys.exit(f"Exit status {status}:\n{text}")


def expect_tracking(table: str) -> None:
    states = [row["state"] for row in csv.DictReader(table.splitlines())]
    if not states.count("tracking") > 0.9 * len(states):
        sys.exit(f"Only {states.count('tracking')} of {len(states)} frames are tracked.")


def live() -> None:
    """The page answers, and a pose arrives at the game's port."""
    print("headwise live", flush=True)
    commands_run.add("live")
    with socket.socket(type=socket.SOCK_DGRAM) as game:
        game.bind(("127.0.0.1", 0))
        game.settimeout(300)
        options = ["--no-browser", "--port=0", "--settings=settings.toml"]
        with subprocess.Popen(
            [*HEADWISE, "live", CLIP, f"--opentrack={game.getsockname()[1]}", *options],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env=ENVIRONMENT,
        ) as process:
            try:
                if url := process.stdout.readline().decode().strip():
                    game.recv(48)
                    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
                    with direct.open(f"{url}state") as answer:
                        json.load(answer)
                    page = socket.create_connection(("127.0.0.1", urlsplit(url).port))
                    with connect(f"ws{url[4:]}stream", sock=page) as stream:
                        json.loads(stream.recv())
            finally:
                process.terminate()
            check_messages(process.communicate()[1], 0 if url else 1)


def draw_chessboards(folder: Path) -> None:
    """A board of 9×6 inner corners, tilted eight ways before a pinhole camera."""
    folder.mkdir()
    squares = np.pad(np.indices((7, 10)).sum(0) % 2, 1, constant_values=1)
    board = np.kron(255 * squares, np.ones((40, 40))).astype(np.uint8)
    intrinsics = np.array([[600, 0, 320], [0, 600, 240], [0, 0, 1.0]])
    for k, angle in enumerate(np.linspace(0, 2 * np.pi, 8, endpoint=False)):
        axis = np.array([np.cos(angle), np.sin(angle), 0])
        rotation = cv2.Rodrigues(0.5 * axis)[0]
        origin = (0, 0, 750) + 70 * axis - rotation @ (240, 180, 0)
        homography = intrinsics @ np.c_[rotation[:, :2], origin]
        view = cv2.warpPerspective(board, homography, (640, 480), borderValue=160)
        cv2.imwrite(str(folder / f"{k}.png"), view)


def motion_capture() -> str:
    """A BVH file of someone who swings every joint a little, for six seconds."""

    def joint(name: str, offset: str, *children: str) -> str:
        channels = "CHANNELS 3 Zrotation Xrotation Yrotation"
        return "\n".join([f"JOINT {name}", "{", f"OFFSET {offset}", channels, *children, "}"])

    def arm(side: str, sign: str) -> str:
        forearm = joint(f"{side}ForeArm", f"{sign}28 0 0", joint(f"{side}Hand", f"{sign}25 0 0"))
        return joint(f"{side}Arm", f"{sign}17 25 0", forearm)

    spine = joint("Spine", "0 24 0", joint("Head", "0 46 0"), arm("Left", ""), arm("Right", "-"))
    hips = joint("Hips", "0 0 0", joint("LeftUpLeg", "9 0 0"), joint("RightUpLeg", "-9 0 0"), spine)
    frames = 15 * np.sin(np.outer(range(180), np.linspace(0.03, 0.15, 3 * hips.count("JOINT"))))
    header = ["HIERARCHY", hips.replace("JOINT", "ROOT", 1), "MOTION", "Frames: 180"]
    return "\n".join([*header, "Frame Time: 0.0333", *(" ".join(map(str, f)) for f in frames)])


def main(footage: list[Path]) -> None:
    run("demo", "--seconds=2")
    run("synth", demo_portrait(), "--seconds=0.2", "--size=320x240")
    run("track", CLIP, "--smooth", *(f"-oposes.{e}" for e in ("csv", "jsonl", "tum", "mp4", "glb")))
    expect_tracking(Path("poses.csv").read_text())
    expect_tracking(run("track", CLIP, "--start=0.4"))  # before the head has turned far
    run("track", CLIP, "--face", "--landmarks", *(f"-oface.{e}" for e in ("csv", "mp4", "glb")))
    for path in footage:
        expect_tracking(run("track", path))
    run("plot", "poses.csv")
    json.loads(run("score", "poses.csv", "demo/clip.truth.csv", "--json"))
    run("follow", CLIP, "-o", "framed.mp4")
    run("batch", "demo", "-o", "results")
    run("body", CLIP, "-o", "body.csv", "-o", "body.mp4")
    Path("waving.bvh").write_text(motion_capture())
    run("body", "train", "waving.bvh", "--takes=20")
    draw_chessboards(Path("boards"))
    run("calibrate", "boards")
    expect_tracking(run("track", CLIP, "--calibration=calibration.yml"))
    run("cameras")
    run("doctor", CLIP)
    live()
    if missed := get_command(app).commands.keys() - commands_run:
        sys.exit(f"These commands were not run: {', '.join(missed)}.")


if __name__ == "__main__":
    videos, start = [Path(name).resolve() for name in sys.argv[1:]], Path.cwd()
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        try:
            main(videos)
        finally:
            os.chdir(start)
