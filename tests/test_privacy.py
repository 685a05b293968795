"""Nothing leaves the user's machine, and nothing is left in their folders."""

import os
import subprocess
import sys

import pytest
import soundfile

from metrebench.synthesis.composer import compose
from metrebench.synthesis.render import render

SWITCH = "ORT_DISABLE_TELEMETRY"


def test_detect_writes_nothing_outside_our_own_cache(cli, tmp_path, monkeypatch):
    audio = render(compose(1, 4).notes, 12)
    soundfile.write(tmp_path / "song.wav", audio.samples, audio.sr)
    home = tmp_path / "home"
    home.mkdir()
    for name in [SWITCH, *(name for name in os.environ if name.startswith("XDG_"))]:
        monkeypatch.delenv(name, raising=False)
    folders = dict.fromkeys(("HOME", "USERPROFILE", "LOCALAPPDATA", "APPDATA", "TMPDIR"), str(home))
    done = cli("detect", "song.wav", env=folders)
    assert done.returncode == 0, done.stderr
    assert list(home.rglob("*")) == []
    assert {path.name for path in tmp_path.iterdir()} == {"home", "song.wav"}


@pytest.mark.parametrize(("given", "seen"), [({}, "1"), ({SWITCH: "0"}, "0")])
def test_a_worker_turns_telemetry_off_unless_the_user_chose(given, seen):
    report = f"print(os.environ[{SWITCH!r}], 'onnxruntime' in sys.modules)"
    code = f"import os, sys, metrebench.workers.child; {report}"
    env = {name: value for name, value in os.environ.items() if name != SWITCH} | given
    done = subprocess.run([sys.executable, "-c", code], env=env, capture_output=True, text=True, check=True)
    assert done.stdout.split() == [seen, "False"]
