"""Runs a script of commands on zmemd and on a real Redis, and compares the replies."""

import shlex


def assert_same_replies(daemon, redis_server, script, protocol=2):
    """`script` has one command a line, quoted as in a shell. It starts with no keys."""
    lines = ["FLUSHALL", *filter(None, map(str.strip, script.splitlines()))]
    commands = [shlex.split(line) for line in lines]
    ours = daemon.connect(protocol).pipeline(commands)
    theirs = redis_server.connect(protocol).pipeline(commands)
    differences = [f"{line[:100]}\n  zmemd: {a!r}\n  Redis: {b!r}"
                   for line, a, b in zip(lines, ours, theirs) if repr(a) != repr(b)]
    assert not differences, "\n".join(differences)
