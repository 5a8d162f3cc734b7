"""A live session and its server, inside the test's process."""

import threading
from contextlib import closing, contextmanager
from types import SimpleNamespace

import httpx
from helpers import wait_for

from headwise.web.preferences import PreferenceFile
from headwise.web.server import serving
from headwise.web.session import Session


@contextmanager
def live(folder, source=None, mirrored=False, options=None, **flags):
    file, said = PreferenceFile(folder / "settings.toml"), []
    name = source and str(source)
    session = Session(
        file, flags, name, folder / "takes", mirrored=mirrored, say=said.append, **options or {}
    )
    over = threading.Event()
    thread = threading.Thread(target=session.run, args=[over.is_set], daemon=True)
    with (
        closing(session),
        serving(session, port=0) as url,
        httpx.Client(base_url=url, trust_env=False, timeout=120) as client,
    ):

        def reach(phase):
            return wait_for(
                lambda: (state := client.get("state").json())["phase"] == phase and state
            )

        thread.start()
        try:
            yield SimpleNamespace(url=url, client=client, session=session, said=said, reach=reach)
        finally:
            session.submit(over.set)
            thread.join()
