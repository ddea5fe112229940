import pytest

from tests.clients.web.gateways import Program


@pytest.fixture
def start_web(tmp_path):
    """Starts `pricetime web` for a venue, and checks afterwards that it logged no traceback."""
    programs = []

    def start(venue, *options):
        ports = ["--port", venue.port, "--feed-port", venue.feed_port, "--web-port", 0]
        programs.append(Program(tmp_path / f"web{len(programs)}.log", "web", *ports, *options))
        return programs[-1].start()

    yield start
    for program in programs:
        program.kill()
    for program in programs:
        assert "Traceback" not in program.output
