import pytest
import soundfile
import stubs
from player_page import NAME, opened
from signals import SR

from metrebench.contract import registry
from metrebench.detection.batch import answer
from metrebench.detection.request import DetectOptions, FileRequest


@pytest.fixture(scope="module")
def suite(tmp_path_factory, song_samples):
    folder = tmp_path_factory.mktemp("player")
    soundfile.write(folder / NAME, song_samples, SR)
    request = FileRequest(folder / NAME, DetectOptions(start=1), {"html": folder / "page.metre.html"})
    answer(request, registry.find(stubs.Suite))
    return folder / "page.metre.html"


@pytest.fixture
def page(browser, suite):
    with opened(browser, suite) as page:
        yield page
