"""Reading histories, weights and problem files as people download and save them."""

from rrcone.data.history import History, read_history

__all__ = ["History", "read_history"]
