from tests.readers.conftest import read, read_path  # noqa: F401
