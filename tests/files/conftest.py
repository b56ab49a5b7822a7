import pytest


@pytest.fixture
def saved(tmp_path):
    """Saves lines, text or bytes as a file."""

    def save(content, name="data.txt"):
        if not isinstance(content, str | bytes):
            content = "".join(f"{line}\n" for line in content)
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True, parents=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def read(saved):
    """Reads what `saved` takes."""
    import pfcore

    return lambda content, **keywords: pfcore.read(saved(content), **keywords)
