"""Another producer leaves a transaction open on `events`. No worker can read past it."""

from on_kafka.rig import PARTITIONS, eventually
from support import DAY, as_bytes, run, sale
from two_owners import served, sold

from shadowsettle.dashboard.kafka_follower import following
from shadowsettle.streams.topics import partition_of

SALE = {"day": DAY, "ao": "NORTH", "charge": "RT_NASSET_EN", "run": "provisional"}


def test_the_lag_names_an_open_transaction_and_the_dashboard_goes_on_answering(rig):
    home = partition_of(DAY, PARTITIONS)
    rig.publish([*sale(), run()])
    rig.work(home)
    with (
        rig.producer(transactional_id=rig.cluster.prefix, transaction_timeout_ms=600_000) as other,
        following(rig.topics) as state,
        served(state) as client,
    ):

        def lags():
            found = client.get("/api/attention").json().get("lag", ())
            return [each for each in found if each["partition"] == home]

        other.init_transactions()
        other.begin_transaction()
        other.send(rig.cluster.events, as_bytes(sold("99")), partition=home).get()
        rig.send(home, sold("12"), key=DAY)
        (lag,) = eventually(lambda: [each for each in lags() if each["open_transaction"]], 30)
        assert lag["records"] > 0 and lag["seconds"] > 0
        status = client.get("/api/status").json()
        assert (status["open_transaction"], status["lag_seconds"] > 0) == (True, True)
        (problem,) = eventually(lambda: client.get("/api/attention").json()["problems"])
        assert problem.startswith(f"an open transaction holds partition {home} of the events")
        assert "open transaction" in client.get("/api/attention?format=csv").text

        # Like the worker, the explanation has the 10 MW at 30 dollars, and neither later fact.
        explained = client.get("/api/explanation", params=SALE).json()
        assert (explained["tree"]["value"], explained["agrees"]) == ("300.00", True)

        other.abort_transaction()
        eventually(lambda: [each for each in lags() if not each["open_transaction"]])
        assert client.get("/api/explanation", params=SALE).json()["tree"]["value"] == "360.00"
        rig.work(home)
        eventually(lambda: not lags())
        assert client.get("/api/attention").json()["problems"] == []
