"""The wearable's own logs, in and out."""

from tremorlab.formats.log.catalogue import find_logs, is_log
from tremorlab.formats.log.reading import Chunk, read_blocks, read_chunks, read_log
from tremorlab.formats.log.writing import write_log

__all__ = ["Chunk", "find_logs", "is_log", "read_blocks", "read_chunks", "read_log", "write_log"]
