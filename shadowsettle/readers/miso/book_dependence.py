"""What of a book decides how a public report is read. If that changes, it must be read again."""

import re
from collections.abc import Collection, Sequence
from hashlib import sha256

from shadowsettle.readers.book_evidence import Known

_OF_A_PERIOD = re.compile(
    r"([0-9]{4})([0-9]{2})([0-9]{2})?_(?!ms_r|cpnode|5min_expost|\w*ftr)", re.IGNORECASE
)
"""The date in the other names is that of publication, and such a report covers other days."""
_reads_registrations = re.compile("cpnode|exante|ftr|marketresults|_csv", re.IGNORECASE).search


def dependence(file_names: Sequence[str], days: Collection[str], known: Known) -> str:
    """A digest of the days and registrations that bear on these reports. It is empty for none."""
    digest = sha256()
    for name in file_names:
        period = _OF_A_PERIOD.match(name)
        start = "-".join(filter(None, period.groups())) if period else ""
        digest.update(repr(sorted(day for day in days if day.startswith(start))).encode())
        if _reads_registrations(name):
            registered = [*known.nodes().values(), *known.contracts()]
            digest.update(repr(sorted(map(repr, registered))).encode())
    digest.update(bytes(known.is_whole_book))
    return digest.hexdigest() if file_names else ""
