"""What fits a topic. Kafka holds a whole batch to `max.message.bytes`, after compression."""

from collections.abc import Sequence

from kafka.record import MemoryRecordsBuilder
from kafka.record.default_records import DefaultRecordBatchBuilder

KAFKA_DEFAULT_BYTES = 1_048_588
WANTED_BYTES = 8 * 1024 * 1024
"""What we ask of a new topic. Managed services allow no more."""
Headers = Sequence[tuple[str, bytes | None]]


def batch_bytes(largest_message_bytes: int) -> int:
    """A size for the producer's batches that fits, even if compression makes them longer."""
    return min(largest_message_bytes * 7 // 8, 900 * 1024)


def excess_size(limit: int, key: bytes | None, value: bytes, headers: Headers) -> int | None:
    """The record's size on the broker if that is over `limit`, and otherwise None."""
    plain = DefaultRecordBatchBuilder.estimate_size_in_bytes(key, value, headers)
    if plain <= limit * 7 // 8:
        return None
    batch = MemoryRecordsBuilder(2, DefaultRecordBatchBuilder.CODEC_LZ4, plain)
    batch.append(0, key, value, list(headers))
    batch.close()
    size = len(batch.buffer())
    return size if size > limit else None
