"""A bounded least-recently-used cache that threads may share."""

import os
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

Value = TypeVar("Value")


class Cache(Generic[Value]):
    """Unlike functools.lru_cache, it weighs its entries and can be asked what it holds."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._entries: OrderedDict[Hashable, tuple[Value, int]] = OrderedDict()
        self._renew_lock()
        if hasattr(os, "register_at_fork"):
            # The thread that held the lock does not exist in the child.
            os.register_at_fork(after_in_child=self._renew_lock)

    def _renew_lock(self) -> None:
        self._lock = threading.RLock()

    def __contains__(self, key: Hashable) -> bool:
        return key in self._entries

    def values(self) -> list[Value]:
        with self._lock:
            return [value for value, _ in self._entries.values()]

    def get(self, key: Hashable, make: Callable[[], Value], weight: int = 1) -> Value:
        """The value under `key`, made now if need be. Room is cleared before it is made."""
        with self._lock:
            if key not in self._entries:
                excess = weight + sum(held for _, held in self._entries.values()) - self._capacity
                while excess > 0 and self._entries:
                    excess -= self._entries.popitem(last=False)[1][1]
                self._entries[key] = make(), weight
            self._entries.move_to_end(key)
            return self._entries[key][0]
