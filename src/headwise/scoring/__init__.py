"""Compare a tracker's results with the truth.

`pose`, `faces`, `boxes` and `bodies` are pure functions of arrays that have one row a frame, with
NaN for what is unknown. `files` applies them to CSV files, as `headwise score` does.
"""
