import pytest

from qiskit_markov_errors._cli.main import main


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    """Runs a command on a circuit file, and gives its status, its output and its errors."""
    monkeypatch.chdir(tmp_path)

    def call(command, content, *options):
        (tmp_path / "IN.QASM").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        try:
            status = main([command, "IN.QASM", *options])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return call
