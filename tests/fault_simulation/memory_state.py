"""Stands in for RocksDB under the real store, where opening it would take most of a trial."""


class MemoryDatabase:
    was_damaged = None

    def __init__(self, rows, on_call):
        self._rows, self._on_call = rows, on_call

    def get(self, key):
        return self._rows.get(key)

    def scan(self, prefix):
        return iter(sorted(each for each in self._rows.items() if each[0].startswith(prefix)))

    def write(self, dropped, changes, is_durable):
        for key in [key for key in self._rows if key.startswith(tuple(dropped))]:
            del self._rows[key]
        for key, value in changes:
            self._rows.pop(key, None) if value is None else self._rows.update({key: value})
        self._on_call("stored")

    def close(self):
        pass
