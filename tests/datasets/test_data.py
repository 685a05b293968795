"""The data verb's list, fetch and verify. Every address here is on a server that the test starts."""

import hashlib
import http.server
import re
import subprocess
import sys
import threading
import time

import pytest

from metrebench.cli.data import main
from metrebench.datasets import corpora, registry
from metrebench.datasets.corpora import download
from metrebench.errors import InputError

FILES = {"a.abc": b"X:1\nM:3/4\nL:1/4\nK:C\nCDE|CDE|\n", "b.abc": b"X:1\nM:5/4\nL:1/4\nK:C\nCDEFG|\n"}

IMPOSTORS = {
    "a Git LFS pointer": b"version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 9\n",
    "a web page": b"<!DOCTYPE html><title>Sign in</title>",
    "an empty file": b"",
}


class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        name = self.path[1:]
        self.server.asked.append(name)
        self.server.times.append(time.monotonic())
        fault = self.server.faults[name].pop() if self.server.faults.get(name) else ""
        if fault == "meet":
            self.server.meeting.wait(20)
        status, wait = fault if isinstance(fault, tuple) else (404 if fault == "gone" else 200, None)
        body = {"wrong": FILES[name].lower(), **IMPOSTORS}.get(fault, FILES[name])
        self.send_response(status)
        if wait:
            self.send_header(
                "Retry-After", self.date_time_string(time.time() + 2) if wait == "date" else wait
            )
        self.send_header("Content-Length", len(body))
        self.end_headers()
        self.wfile.write(body[:9] if fault == "cut" else body)

    def log_message(self, *args):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    """A publisher on the loopback interface, and its corpus ``demo`` as the only known one."""
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setattr(download, "FIRST_WAIT_SECONDS", 0.001)
    monkeypatch.setenv("METREBENCH_DATA", str(tmp_path / "data"))
    monkeypatch.setattr(corpora, "bundled", lambda name: tmp_path)
    (tmp_path / "corpora.toml").write_text('[demo]\ndescription = "d"\nlicence = "CC0"\ncitation = "Anon"\n')
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.times, server.faults = [], [], {}
        rows = (
            f"{name},music/{name},http://127.0.0.1:{server.server_port}/{name},{hashlib.sha256(data).hexdigest()}\n"
            for name, data in FILES.items()
        )
        (tmp_path / "demo.csv").write_text("id,path,url,sha256\n" + "".join(rows))
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def test_fetch_retries_a_cut_connection_and_gives_a_usable_corpus(server, capsys):
    server.faults["b.abc"] = ["cut"]
    assert main(["fetch", "demo"]) == main(["verify"]) == main(["list", "demo"]) == 0
    assert sorted(server.asked) == ["a.abc", "b.abc", "b.abc"]
    assert [str(track.metre) for track in registry.load("demo").tracks] == ["3/4", "5/4"]
    out = capsys.readouterr().out
    assert all(text in out for text in ("2 downloaded", "2 as listed", "present", "cite: Anon"))


@pytest.mark.parametrize(
    ("fault", "cause"), [("cut", "was cut"), ("wrong", "wrong checksum"), ("gone", "404")]
)
def test_a_failed_download_leaves_nothing_and_resumes(server, tmp_path, capsys, fault, cause):
    server.faults["a.abc"] = [fault] * 9
    assert main(["fetch", "demo"]) == 1
    assert cause in capsys.readouterr().err
    assert [path.name for path in (tmp_path / "data").rglob("*") if path.is_file()] == ["b.abc"]
    server.faults, server.asked = {}, []
    assert main(["fetch", "demo"]) == 0
    assert (server.asked, corpora.is_available("demo")) == (["a.abc"], True)


def test_files_are_fetched_at_once_under_one_count(server, capsys):
    server.meeting, server.faults = threading.Barrier(2), {name: ["meet"] for name in FILES}
    assert main(["fetch", "all"]) == 0
    assert (len(server.asked), capsys.readouterr().err.count("Fetching: 2/2 files")) == (2, 1)


@pytest.mark.parametrize(("status", "wait"), [(429, "1"), (503, "date")])
def test_a_busy_server_is_left_alone_for_as_long_as_it_asks(server, monkeypatch, status, wait):
    monkeypatch.setattr("metrebench.datasets.corpora.fetch.CONNECTIONS", 1)
    server.faults["a.abc"] = [(status, None)] * 3 + [(status, wait)]
    assert main(["fetch", "demo"]) == 0
    assert server.asked == ["a.abc"] * 5 + ["b.abc"]
    assert server.times[1] - server.times[0] >= 1


def test_a_busy_server_that_names_no_wait_is_not_called_a_network_fault(server, monkeypatch, capsys):
    monkeypatch.setattr(download, "MAX_FAILURES_IN_A_ROW", 1)
    monkeypatch.setattr("metrebench.datasets.corpora.fetch.CONNECTIONS", 1)
    server.faults["a.abc"] = [(429, None)] * 9
    assert main(["fetch", "demo"]) == 1
    said = capsys.readouterr().err
    assert said.count("wait some minutes") == 2 and "network" not in said


def test_rows_without_an_address_are_not_listed_and_old_drafts_are_removed(server, tmp_path):
    with (tmp_path / "demo.csv").open("a") as index:
        index.write("private,music/private.wav,,\n")
    (draft := tmp_path / "data/demo/music" / f".download-{'0' * 32}.part").parent.mkdir(parents=True)
    draft.write_text("half a file")
    assert main(["fetch", "demo"]) == main(["verify", "demo"]) == 0
    assert [track.id for track in registry.load("demo").tracks] == list(FILES) and not draft.exists()


def test_a_long_wait_stops_the_fetch(server, monkeypatch, capsys):
    monkeypatch.setattr("metrebench.datasets.corpora.fetch.CONNECTIONS", 1)
    server.faults["a.abc"] = [(429, "3600")]
    assert (main(["fetch", "demo"]), server.asked, corpora.is_available("demo")) == (1, ["a.abc"], False)
    assert "429 and asks for a wait of 60 minutes" in capsys.readouterr().err


@pytest.mark.parametrize("impostor", IMPOSTORS)
def test_without_a_checksum_a_failed_download_is_still_told_from_music(server, tmp_path, capsys, impostor):
    index, target = tmp_path / "demo.csv", tmp_path / "data" / "demo" / "music" / "a.abc"
    index.write_text(re.sub(r"[0-9a-f]{64}", "", index.read_text()))
    server.faults["a.abc"] = [impostor]
    assert (main(["fetch", "demo"]), target.exists()) == (1, False)
    assert impostor in capsys.readouterr().err
    target.write_bytes(IMPOSTORS[impostor])
    assert (main(["fetch", "demo"]), target.read_bytes()) == (0, FILES["a.abc"])


def test_verify_finds_damage_and_only_force_replaces_a_file(server, tmp_path, capsys):
    main(["fetch", "demo"])
    music = tmp_path / "data" / "demo" / "music"
    (music / "a.abc").write_text("edited")
    (music / "b.abc").unlink()
    assert main(["verify", "demo"]) == 1
    out = capsys.readouterr().out
    assert all(text in out for text in ("a.abc differs", "b.abc does not exist", "2 faulty"))
    assert (main(["fetch", "demo"]), (music / "a.abc").read_text()) == (1, "edited")
    assert main(["fetch", "demo", "--force"]) == main(["verify", "demo"]) == 0


@pytest.mark.parametrize(
    "path", ["../out.abc", "..\\out.abc", "{tmp}/out.abc", "link/out.abc", "manifest.csv", ""]
)
def test_a_manifest_cannot_write_outside_its_folder(server, tmp_path, path):
    (tmp_path / "data" / "demo").mkdir(parents=True)
    (tmp_path / "data" / "demo" / "link").symlink_to(tmp_path)
    index = tmp_path / "demo.csv"
    index.write_text(index.read_text().replace("music/b.abc", path.format(tmp=tmp_path)))
    with pytest.raises(InputError, match=r"line 3.*not a place for music"):
        main(["fetch", "demo", "--force"])
    assert server.asked == []


def test_verify_opens_the_files_of_a_manifest_without_checksums(tmp_path, capsys):
    (tmp_path / "a.abc").write_bytes(FILES["a.abc"])
    (tmp_path / "b.mp3").write_text("not sound")
    (tmp_path / "m.csv").write_text("path,metre\na.abc,3\nb.mp3,4\n")
    assert main(["verify", str(tmp_path / "m.csv")]) == 1
    assert "1 readable, 1 faulty" in capsys.readouterr().out


@pytest.mark.parametrize(
    "argv", [["fetch"], ["fetch", "dmeo"], ["verify"], ["verify", "demo"], ["list", "x"], ["get"]]
)
def test_mistakes_are_input_errors(server, argv):
    with pytest.raises(InputError):
        main(argv)


def test_listing_imports_nothing_heavy():
    code = (
        "import sys; from metrebench.cli.data import main; main(['list']);"
        "sys.exit(bool({'numpy', 'requests', 'pandas'} & set(sys.modules)))"
    )
    assert "symbtr" in subprocess.check_output([sys.executable, "-c", code], text=True)
