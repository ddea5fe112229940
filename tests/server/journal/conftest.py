from contextlib import ExitStack, closing
from uuid import uuid4

import pytest

from pricetime.cli.nodes import Nodes, free_ports
from pricetime.config.schema import JournalConfig
from pricetime.server.journal import open_journal


@pytest.fixture(scope="package")
def node(tmp_path_factory):
    with Nodes(tmp_path_factory.mktemp("nats"), free_ports(1)) as nodes:
        yield nodes


@pytest.fixture
def stream():
    return uuid4().hex


@pytest.fixture
def join(node, stream):
    """Opens a journal on this test's stream, and closes it afterwards."""
    with ExitStack() as journals:

        def join(url=node.url, read_only=False, to_present=False, lease_s=0.4, **settings):
            config = JournalConfig(url=f"{url}/{stream}", lease_s=lease_s, **settings)
            journal = open_journal(config, read_only=read_only, to_present=to_present)
            return journals.enter_context(closing(journal))

        yield join
