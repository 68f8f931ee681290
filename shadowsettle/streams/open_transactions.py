"""Finds the transactions that hold a topic's committed records back, and whose they are."""

from contextlib import closing, suppress
from typing import NamedTuple

from kafka import KafkaAdminClient, TopicPartition
from kafka.errors import KafkaError

from shadowsettle.streams.topics import Cluster


class OpenTransaction(NamedTuple):
    topic: str
    partition: int
    offset: int
    producer_id: int | None = None
    transactional_id: str | None = None
    timeout_ms: int | None = None

    @property
    def cause(self) -> str:
        names = [f"producer id {self.producer_id}"] * (self.producer_id is not None)
        names += [f"transactional id {self.transactional_id!r}"] * bool(self.transactional_id)
        whose = f" ({', '.join(names)})" if names else ""
        return (
            f"{self.topic} partition {self.partition} is stuck at offset {self.offset}, "
            f"behind an open transaction{whose}"
        )

    @property
    def way_out(self) -> str:
        timeout = f" of {self.timeout_ms // 1000:,} seconds" if self.timeout_ms else ""
        finding = (
            ""
            if self.transactional_id
            else f" `kafka-transactions.sh describe-producers --topic {self.topic} --partition "
            f"{self.partition}` and `kafka-transactions.sh list` show whose it is."
        )
        return (
            "Have its producer commit or abort. If that has hung or died, start a producer with "
            "the same transactional id, which aborts it, and send its records again. Otherwise "
            f"Kafka aborts it at the end of its timeout{timeout}.{finding}"
        )


def described(cluster: Cluster, found: OpenTransaction) -> OpenTransaction:
    """With as much as Kafka tells. An ACL may hide the transactional id."""
    place = TopicPartition(found.topic, found.partition)
    with (
        suppress(KafkaError, TimeoutError, LookupError, ValueError),
        closing(KafkaAdminClient(**cluster.client_settings())) as admin,
    ):
        producers = admin.describe_producers([place])[place].active_producers
        starts = {each.current_transaction_start_offset: each.producer_id for each in producers}
        found = found._replace(producer_id=starts[found.offset])
        by_broker = admin.list_transactions(producer_id_filters=[found.producer_id])
        (name,) = {each.transactional_id for listed in by_broker.values() for each in listed}
        found = found._replace(transactional_id=name)
        timeout_ms = admin.describe_transactions([name])[name].transaction_timeout_ms
        found = found._replace(timeout_ms=timeout_ms)
    return found
