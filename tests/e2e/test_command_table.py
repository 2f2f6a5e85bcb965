"""COMMAND, against the real server's."""

import pytest

from harness import Error

NOT_IN_REDIS_7_0 = {b"client|setinfo", b"debug|sleep", b"debug|compact"}
DATA_GROUPS = {b"string", b"bitmap", b"hash", b"list", b"set", b"sorted-set", b"generic",
               b"transactions"}
# Of those groups, what serves only replication and cluster.
LEFT_OUT = {b"migrate", b"wait"}


def rows(server):
    """Arity, flags, first key, last key and step, for each command and subcommand."""
    commands = server.call("COMMAND")
    return {row[0]: row[1:6] for command in commands for row in [command, *command[9]]}


def groups(server):
    return {name: docs[b"group"] for name, docs in server.connect(3)("COMMAND", "DOCS").items()}


def test_every_row_has_the_arity_flags_and_key_positions_of_redis(daemon, redis_server):
    ours, theirs = rows(daemon), rows(redis_server)
    assert ours.keys() - theirs.keys() == NOT_IN_REDIS_7_0
    shared = ours.keys() & theirs.keys()
    assert {name: (ours[name], theirs[name]) for name in shared if ours[name] != theirs[name]} == {}


def test_every_data_command_of_redis_is_there_in_the_same_group(daemon, redis_server):
    ours, theirs = groups(daemon), groups(redis_server)
    wanted = {name for name, group in theirs.items() if group in DATA_GROUPS}
    assert wanted - ours.keys() == LEFT_OUT
    assert ours == {name: theirs[name] for name in ours}


def test_every_row_is_documented(daemon):
    for name, command in daemon.connect(3)("COMMAND", "DOCS").items():
        for docs in [command, *command.get(b"subcommands", {}).values()]:
            assert docs[b"summary"].endswith(b"."), name


@pytest.mark.parametrize("protocol", [2, 3])
def test_count_info_and_list_describe_the_same_commands(either, protocol):
    client = either.connect(protocol)
    names = [row[0] for row in client("COMMAND")]
    assert client("COMMAND", "COUNT") == len(names) == len(set(names))
    assert sorted(row[0] for row in client("COMMAND", "INFO")) == sorted(names)
    assert sorted(client("COMMAND", "LIST")) == sorted(rows(either))


def test_info_and_docs_find_commands_by_name(either):
    client = either.connect(3)
    get, missing, sub = client("COMMAND", "INFO", "GET", "nothing", "object|freq")
    assert get[:7] == [b"get", 2, ["readonly", "fast"], 1, 1, 1, ["@read", "@string", "@fast"]]
    assert (missing, sub[0]) == (None, b"object|freq")
    docs = client("COMMAND", "DOCS", "nothing", "Append")
    assert list(docs) == [b"append"]
    assert [argument[b"name"] for argument in docs[b"append"][b"arguments"]] == [b"key", b"value"]


def test_list_filters_by_pattern_and_category(either):
    def listed(*words):
        return sorted(either.call("COMMAND", "LIST", "FILTERBY", *words))

    assert listed("PATTERN", "MSET*") == [b"mset", b"msetnx"]
    assert listed("ACLCAT", "transaction") == [b"discard", b"exec", b"multi", b"unwatch", b"watch"]
    assert listed("MODULE", "any") == listed("ACLCAT", "nothing") == []
    assert either.call("COMMAND", "LIST", "FILTERBY", "x", "y") == Error("ERR syntax error")


def test_redis_cli_builds_its_help_from_docs(daemon):
    shown = daemon.cli(stdin=b"help expire\nhelp client kill\n")
    assert "key seconds [NX|XX|GT|LT]" in shown
    assert "[SKIPME yes|no]" in shown
    assert "(null)" not in shown
