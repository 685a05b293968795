"""A headless Firefox, driven through Marionette, since Playwright needs a build of its own."""

import json
import shutil
import socket
import subprocess
import time

import pytest


class Firefox:
    """One session, whose commands are WebDriver's. Each message is its length, a colon, and JSON."""

    def __init__(self, port):
        self._stream = socket.create_connection(("127.0.0.1", port), timeout=300).makefile("rwb")
        self._receive()
        self.command("NewSession")

    def _receive(self):
        length = b"".join(iter(lambda: self._stream.read(1) or b":", b":"))
        return json.loads(self._stream.read(int(length)))

    def command(self, name, **arguments):
        message = json.dumps([0, 1, f"WebDriver:{name}", arguments]).encode()
        self._stream.write(b"%d:%s" % (len(message), message))
        self._stream.flush()
        *_, error, result = self._receive()
        assert not error, error
        return result.get("value") if isinstance(result, dict) else result

    def text(self, id):
        return self.command(
            "ExecuteScript", script="return document.getElementById(arguments[0]).innerText", args=[id]
        )

    def element(self, id):
        return next(iter(self.command("FindElement", using="id", value=id).values()))

    def press(self, keys):
        strokes = [{"type": kind, "value": key} for key in keys for kind in ("keyDown", "keyUp")]
        self.command("PerformActions", actions=[{"type": "key", "id": "keyboard", "actions": strokes}])


def eventually(condition):
    for _ in range(2400):
        if value := condition():
            return value
        time.sleep(0.05)
    raise AssertionError("waited two minutes in vain")


@pytest.fixture
def firefox(tmp_path):
    """It downloads into the test's own folder."""
    if not (path := shutil.which("firefox-esr") or shutil.which("firefox")):
        pytest.skip("needs Firefox")
    (profile := tmp_path / "profile").mkdir()
    settings = {"marionette.port": 0, "browser.download.folderList": 2, "browser.download.dir": str(tmp_path)}
    (profile / "user.js").write_text(
        "".join(f'user_pref("{k}", {json.dumps(v)});\n' for k, v in settings.items())
    )
    command, port = (
        [path, "--headless", "--marionette", "--no-remote", "--profile", profile],
        profile / "MarionetteActivePort",
    )
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            yield Firefox(int(eventually(lambda: port.exists() and port.read_text())))
        finally:
            process.terminate()
