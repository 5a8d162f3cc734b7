"""The README's comparison. It measures nothing, but copies cells from the manual's tables."""

from benchmarks.tables import Table, read

OURS, THEIRS = "headwise", "Face Landmarker"


def headline(_effort):
    people, accuracy, boxes, speed = map(read, ("people", "accuracy", "on-the-head", "speed"))

    def of_people(clips, column, unit):
        return [people.cell(clips, each, column=column) + unit for each in (OURS, THEIRS)]

    def across(table, row, unit):
        return [table.cell(row, column=each) + unit for each in (OURS, THEIRS)]

    real, rendered = "12 real sequences", "7 rendered people at a desk"
    turns = [boxes.cell(each, column="`girl`") + "%" for each in ("`fused`", THEIRS)]
    talking = across(accuracy, "Worst false rotation from talking, °", "°")
    rows = [
        ["Mean rotation error", real, *of_people("`biwi`, real", "Mean error, °", "°")],
        ["Frames tracked", real, *of_people("`biwi`, real", "Tracked, %", "%")],
        ["Frames on the head, with full turns", "1 real clip", *turns],
        ["Mean rotation error", rendered, *of_people("`desk`, rendered", "Mean error, °", "°")],
        ["Jitter at rest", "1 rendered clip", *across(accuracy, "Jitter at rest, °", "°")],
        ["False rotation from talking", "1 rendered clip", *talking],
    ]
    expression = across(read("face"), "Mean of the nine", "")
    rows.append(["Correlation with the true expression", rendered, *expression])
    if THEIRS in speed.header:
        rows.append(["The tracker's CPU time", "A decoded frame", *across(speed, "Mean", " ms")])
    live = read("live-cost")
    for label, command in (("to a game", "--opentrack"), ("to an avatar", "--vmc")):
        ours, peer, theirs = (
            live.cell(f"`live {command}`", column=column)
            for column in ("Share of a core", "The script runs", "Its share")
        )
        theirs += "" if peer == THEIRS else f" ({peer})"
        rows.append([f"Whole process {label}, of a core", "720p MJPEG, 30 a second", ours, theirs])
    return Table(["Figure", "Footage", OURS, f"MediaPipe {THEIRS}"], rows)
