"""Starts and talks to real servers, for the end-to-end tests and the benchmarks."""

from .build import ROOT, Build
from .daemon import Daemon
from .figures import Metrics, parse_info
from .process import Process, free_port, wait_until
from .resp import NULL_ARRAY, Client, Double, Error, Push, Set, Status, Verbatim, encode
from .server import RedisServer, RespServer

__all__ = [
    "NULL_ARRAY", "ROOT", "Build", "Client", "Daemon", "Double", "Error", "Metrics", "Process",
    "Push", "RedisServer", "RespServer", "Set", "Status", "Verbatim", "encode", "free_port",
    "parse_info", "wait_until",
]
