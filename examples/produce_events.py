"""Sends a file of JSON lines to the log, as a program of your own would. It needs only Kafka.

python examples/produce_events.py events.jsonl --broker 127.0.0.1:9092
"""

import argparse
import json
from contextlib import closing
from time import sleep

from kafka import KafkaProducer


def main() -> None:
    parser = argparse.ArgumentParser(description="Send events to the log.")
    parser.add_argument("file", type=argparse.FileType("rb"), help="an event on each line")
    parser.add_argument("--broker", required=True, metavar="HOST:PORT")
    parser.add_argument("--prefix", default="settlement")
    given = parser.parse_args()
    producer = KafkaProducer(
        bootstrap_servers=given.broker,
        acks="all",
        enable_idempotence=True,  # A retry then neither repeats a record nor lets another pass it.
        allow_auto_create_topics=False,
    )
    sends = []
    with closing(producer):
        for line in filter(bytes.strip, given.file):
            # The key keeps a day's facts, corrections and runs in order, and the registrations too.
            event = json.loads(line)
            key = event.get("day", "registrations")
            sends.append(producer.send(f"{given.prefix}.events", line.strip(), key.encode()))
            if event.get("type") == "run":
                # Between partitions only timestamps give the order, so let the next one be later.
                sleep(0.002)
        for send in sends:
            send.get()  # It raises if the broker has not taken the record.
    print(f"{len(sends)} events sent")


if __name__ == "__main__":
    main()
