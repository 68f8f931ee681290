"""Sets a producer quota, which kafka-python's admin client has no call for."""

from contextlib import closing, contextmanager

from kafka import KafkaAdminClient
from kafka.protocol.admin import AlterClientQuotasRequest


@contextmanager
def producer_quota(servers, bytes_per_second):
    """All clients of a broker without logins are one user, and so share it."""
    _alter(servers, bytes_per_second, remove=False)
    try:
        yield
    finally:
        _alter(servers, 0, remove=True)


def _alter(servers, rate, remove):
    entry = AlterClientQuotasRequest.EntryData
    user = entry.EntityData(entity_type="user", entity_name=None)
    change = entry.OpData(key="producer_byte_rate", value=float(rate), remove=remove)
    request = AlterClientQuotasRequest(
        entries=[entry(entity=[user], ops=[change])], validate_only=False
    )
    with closing(KafkaAdminClient(bootstrap_servers=servers)) as admin:

        async def send():
            return await admin._manager.send(request)

        (answer,) = admin._manager.run(send).entries
        assert answer.error_code == 0, answer
