"""A model's folder is stored data: it is checked when it is loaded, and it decides the cache key."""

import json
import shutil

import pytest
from signals import SR, tune

import metrebench
from metrebench.contract import registry
from metrebench.detectors.fusion import model_folder
from metrebench.errors import InputError


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(model_folder.PACKAGED, tmp_path / "model")


def edit(folder, change):
    description = json.loads((folder / "model.json").read_text())
    change(description)
    (folder / "model.json").write_text(json.dumps(description))


def test_the_packaged_model_is_under_5_mb():
    assert sum(path.stat().st_size for path in model_folder.PACKAGED.iterdir()) < 5_000_000


def test_a_copy_gives_the_same_answer_and_cache_key_until_its_calibration_changes(folder):
    def code():
        return registry.find("fusion").configured({"model": str(folder)}).code

    packaged = metrebench.detect(tune(5), SR)
    assert metrebench.detect(tune(5), SR, params={"model": str(folder)}) == packaged
    assert code() == registry.find("fusion").code
    edit(folder, lambda each: each["calibration"].update(temperature=9))
    assert code() != registry.find("fusion").code
    assert metrebench.detect(tune(5), SR, params={"model": str(folder)}).confidence < packaged.confidence


@pytest.mark.parametrize("name", ["model.json", *model_folder.CHECKED_FILES])
def test_a_truncated_or_missing_file_is_named(folder, name):
    (folder / name).write_bytes((folder / name).read_bytes()[:100])
    with pytest.raises(InputError, match=f"is damaged: {name}"):
        model_folder.load(folder)
    (folder / name).unlink()
    with pytest.raises(InputError, match=name):
        model_folder.load(folder)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda each: each.update(format_version=2), "has format 2.*upgrade"),
        (lambda each: each.pop("calibration"), "lacks 'calibration'"),
        (lambda each: each["calibration"].update(temperature=0), "positive temperature"),
        (lambda each: each.update(sha256=[]), "not a model's description"),
    ],
)
def test_a_later_or_wrong_description_is_refused(folder, change, said):
    edit(folder, change)
    with pytest.raises(InputError, match=said):
        model_folder.load(folder)


def test_a_file_that_is_no_network_is_refused_even_with_the_right_checksum(folder):
    (folder / model_folder.BAR_NETWORK).write_bytes(b"not a network")
    files = {name: (folder / name).read_bytes() for name in model_folder.CHECKED_FILES}
    (folder / "model.json").write_text(
        model_folder.describe(files, model_folder.Calibration(), trained_on=[])
    )
    with pytest.raises(InputError, match=r"cannot run the network .*bar_network"):
        metrebench.detect(tune(5), SR, params={"model": str(folder)})


def test_a_missing_folder_is_named(tmp_path):
    with pytest.raises(InputError, match="typo is not a model: there is no such folder"):
        metrebench.detect(tune(5), SR, params={"model": str(tmp_path / "typo")})
