from pathlib import Path

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/openapi.json"))


def pytest_generate_tests(metafunc):
    if "release" in metafunc.fixturenames:
        assert RELEASES, "no release is recorded; run `make freeze`"
        metafunc.parametrize("release", RELEASES, ids=lambda folder: folder.name)
