import pytest

from pricetime.cli.main import main


@pytest.fixture
def replay(tmp_path, capsys):
    def replay(orders, *options):
        path = tmp_path / "orders.csv"
        path.write_bytes(orders if isinstance(orders, bytes) else orders.encode())
        status = main(["replay", str(path), *map(str, options)])
        out, err = capsys.readouterr()
        return status, out.splitlines()[1:], err

    return replay
