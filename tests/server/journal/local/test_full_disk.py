import resource

import pytest

from pricetime.clients import Client, ClientError


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux")
def test_a_full_disk_stops_the_server_and_nothing_unstored_is_acknowledged(venue):
    limit_bytes = 20_000
    resource.prlimit(venue.process.pid, resource.RLIMIT_FSIZE, (limit_bytes, limit_bytes))
    acknowledged = []
    client = Client(venue.address, account="maker", retry_s=0)
    with pytest.raises(ClientError), client:
        for id in range(1, limit_bytes):
            assert client.buy("DEMO", 1, "1.00", id=id).status == "open"
            acknowledged.append(id)
    assert venue.process.wait(30) == 1
    assert "0.journal: File too large" in venue.output
    assert "Traceback" not in venue.output

    venue.start()
    with Client(venue.address, account="maker") as client:
        assert sorted(order.id for order in client.open_orders()) == acknowledged != []
