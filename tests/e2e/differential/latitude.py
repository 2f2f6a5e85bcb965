"""All that may differ between the servers, because Redis leaves it open: the order of unordered
things, chance, cursors, the clock, and how a value is held. Any other reply must be identical."""

import math
import time

from harness import Error

from .pair import exact, without_sign_of_zero
from .vocabulary import BRIEF_TIMEOUT, INT64_MIN

# How many items of a flat reply belong together, for replies that have no order.
_UNORDERED = {b"KEYS": 1, b"HKEYS": 1, b"HVALS": 1, b"HGETALL": 2, b"SMEMBERS": 1, b"SINTER": 1,
              b"SUNION": 1, b"SDIFF": 1}
_TIMEOUT_AT = {b"BLPOP": -1, b"BRPOP": -1, b"BRPOPLPUSH": -1, b"BLMOVE": -1, b"BZPOPMIN": -1,
               b"BZPOPMAX": -1, b"BLMPOP": 1, b"BZMPOP": 1}
_LIFETIME_COMMANDS = {b"EXPIRE", b"PEXPIRE", b"SETEX", b"PSETEX", b"RESTORE"}
_READ_ALL = {b"SRANDMEMBER": ("SMEMBERS",), b"SPOP": ("SMEMBERS",), b"HRANDFIELD": ("HGETALL",),
             b"ZRANDMEMBER": ("ZRANGE", 0, -1, "WITHSCORES")}
_SHORTEST_LIFETIME = 2_000_000  # in either unit, longer than a run
_LARGEST_SAMPLE = 1000
_PIN_STEP_MS = 100_000
_MAX_SCAN_CALLS = 100_000


def _number(text):
    try:
        return float.fromhex(text.decode()) if b"0x" in text.lower() else float(text)
    except ValueError:
        return math.nan


def _options(command):
    return [item.upper() for item in command[2:]]


def _after(command, *options):
    return [value for option, value in zip(_options(command), command[3:]) if option in options]


def _lifetimes(command):
    """The arguments that are times from now."""
    if command[0] in _LIFETIME_COMMANDS and b"ABSTTL" not in _options(command):
        return command[2:3]
    return _after(command, b"EX", b"PX") if command[0] in (b"SET", b"GETEX") else []


def _is_by_name(command):
    return command[0].endswith((b"BYLEX", b"LEXCOUNT")) or b"BYLEX" in _options(command)


def _sets_a_field_very_low(command):
    return any(option == b"SET" and _number(value) < INT64_MIN / 2
               for option, value in zip(_options(command), command[5:]))


def is_comparable(command):
    """False for a command that would wait, race the clock, or have no defined end in Redis."""
    name = command[0]
    if name == b"LPOS" and b"%d" % INT64_MIN in _after(command, b"RANK"):
        return False  # negating it overflows in Redis 7.0
    if name == b"BITFIELD" and b"SAT" in _options(command) and _sets_a_field_very_low(command):
        return False  # Redis 7.0's range check overflows, and it saturates at the wrong end
    if name in _TIMEOUT_AT and len(command) > 1:
        timeout = command[_TIMEOUT_AT[name]]
        return timeout == BRIEF_TIMEOUT or not -1 < _number(timeout)
    if name in _READ_ALL and len(command) > 2:
        return command[2] == b"%d" % INT64_MIN or not _number(command[2]) < -_LARGEST_SAMPLE
    return not any(0 < _number(lifetime) < _SHORTEST_LIFETIME for lifetime in _lifetimes(command))


def is_self_contained(command):
    """Whether replies can be compared with no further commands, as inside a transaction."""
    return _checker(command) is _check_plain


def _grouped(items, size):
    return [items[at:at + size] for at in range(0, len(items), size)]


def _in_any_order(reply, size=1):
    return sorted(_grouped(exact(reply), size), key=repr) if type(reply) is list else exact(reply)


def require_equivalent(pair, command, ours, theirs):
    if command[0].startswith((b"Z", b"BZ")):
        ours, theirs = without_sign_of_zero([ours, theirs])
    if size := _UNORDERED.get(command[0]):
        same = _in_any_order(ours, size) == _in_any_order(theirs, size)
    else:
        same = exact(ours) == exact(theirs)
    pair.require(same, command, ours, theirs)
    return theirs


def _check_plain(pair, command):
    return require_equivalent(pair, command, *pair.ask(command))


def _shape(reply):
    """Types and lengths, and the whole of an error."""
    if isinstance(reply, list):
        return type(reply), [_shape(item) for item in reply]
    return reply if isinstance(reply, Error) else type(reply)


def _ask_for_same_shape(pair, command):
    ours, theirs = pair.ask(command)
    pair.require(_shape(ours) == _shape(theirs), command, ours, theirs)
    return ours, theirs


def _check_shape(pair, command):
    return _ask_for_same_shape(pair, command)[1]


def _elapsed_ms(since):
    return (time.monotonic() - since) * 1000 + 2  # each server rounds its clock


def _check_expiry_change(pair, command):
    """Each server counts from its own now. The results must be close, and are then made equal.
    Reading the time back also removes a key that was stored with one that is past."""
    started = time.monotonic()
    reply = _check_plain(pair, command)
    if len(command) == 1:
        return reply
    ours, theirs = pair.ask((b"PEXPIRETIME", command[1]))
    counted_from_now = bool(_lifetimes(command)) and min(ours, theirs) > 0
    pair.require(abs(ours - theirs) <= (_elapsed_ms(started) if counted_from_now else 0),
                 [*command, "and then PEXPIRETIME"], ours, theirs)
    if counted_from_now:
        pair.agree(b"PEXPIREAT", command[1], (theirs // _PIN_STEP_MS - 1) * _PIN_STEP_MS)
    return reply


def _check_time_left(pair, command):
    started = time.monotonic()
    ours, theirs = _ask_for_same_shape(pair, command)
    if isinstance(theirs, int):
        slack = math.ceil(_elapsed_ms(started) / (1 if command[0] == b"PTTL" else 1000))
        pair.require(abs(ours - theirs) <= (slack if theirs >= 0 else 0), command, ours, theirs)
    return theirs


def _check_random_key(pair, command):
    ours, theirs = _ask_for_same_shape(pair, command)
    if isinstance(ours, bytes):
        pair.require(pair.theirs("EXISTS", ours) == 1, command, ours, theirs)
    return theirs


def _flat(reply):
    if isinstance(reply, dict):
        reply = [list(item) for item in reply.items()]
    if not isinstance(reply, list):
        return [reply]
    return [leaf for item in reply for leaf in _flat(item)]


def _check_sample(pair, command):
    """Our picks must be real elements, and distinct unless the count is negative."""
    name = command[0]
    if len(command) == 1:
        return _check_plain(pair, command)
    read, *arguments = _READ_ALL[name]
    whole = _flat(pair.theirs(read, command[1], *arguments))
    ours, theirs = _ask_for_same_shape(pair, command)
    if theirs is None or isinstance(theirs, Error):
        return theirs
    if name == b"ZRANDMEMBER":
        whole, ours = without_sign_of_zero([whole, ours])
    size = 2 if len(command) == 4 else 1
    elements = {tuple(item[:size]) for item in _grouped(whole, 1 if read == "SMEMBERS" else 2)}
    picks = [tuple(pick) for pick in _grouped(_flat(ours), size)]
    may_repeat = len(command) > 2 and command[2].startswith(b"-")
    pair.require(elements.issuperset(picks) and (may_repeat or len(set(picks)) == len(picks)),
                 command, ours, theirs)
    if name == b"SPOP" and set(_flat(ours)) != set(_flat(theirs)):
        pair.theirs("SADD", command[1], *_flat(theirs))
        pair.theirs("SREM", command[1], *_flat(ours))
    return theirs


def _walk(client, command, cursor_at, reply):
    size = 2 if command[0] in (b"HSCAN", b"ZSCAN") else 1
    found = set()
    for _ in range(_MAX_SCAN_CALLS):
        cursor, items = without_sign_of_zero(reply) if command[0] == b"ZSCAN" else reply
        found.update(map(tuple, _grouped(items, size)))
        if cursor == b"0":
            return sorted(found)
        reply = client(*command[:cursor_at], cursor, *command[cursor_at + 1:])
    raise AssertionError(f"{command} never returns to cursor 0")


def _check_scan(pair, command):
    """Whole walks must find the same. One from a made-up cursor need only end."""
    replies = pair.ask(command)
    if any(isinstance(reply, Error) for reply in replies):
        return require_equivalent(pair, command, *replies)
    cursor_at = 1 if command[0] == b"SCAN" else 2
    ours, theirs = (_walk(client, command, cursor_at, reply)
                    for client, reply in zip(pair.clients, replies))
    pair.require(ours == theirs or command[cursor_at] != b"0", command, ours, theirs)
    return replies[1]


def _check_sort_by(pair, command):
    """BY leaves the order open among equal texts, and for a set that is not sorted at all."""
    options = _options(command)
    if all(b"*" in pattern for pattern in _after(command, b"BY")):
        is_open = b"ALPHA" in options
    else:
        is_open = pair.theirs("TYPE", command[1]) == "set" and b"STORE" not in options
    if not is_open:
        return _check_plain(pair, command)
    if b"LIMIT" in options or b"STORE" in options:
        return None
    ours, theirs = pair.ask(command)
    pair.require(_in_any_order(ours) == _in_any_order(theirs), command, ours, theirs)
    return theirs


def _check_range_by_name(pair, command):
    """Such a range is defined only where all scores are equal."""
    source = command[2:3] if command[0] == b"ZRANGESTORE" else command[1:2]
    ends = [_flat(pair.theirs("ZRANGE", *source, at, at, "WITHSCORES"))[1:] for at in (0, -1)]
    return _check_plain(pair, command) if ends[0] == ends[1] else None


_CHECKERS = {
    **dict.fromkeys(_READ_ALL, _check_sample),
    **dict.fromkeys([b"SCAN", b"HSCAN", b"SSCAN", b"ZSCAN"], _check_scan),
    **dict.fromkeys([b"TTL", b"PTTL"], _check_time_left),
    **dict.fromkeys(_LIFETIME_COMMANDS, _check_expiry_change),
    b"RANDOMKEY": _check_random_key,
    b"OBJECT": _check_shape,
    b"DUMP": _check_shape,  # RESTORE then gives each server's payloads to both
}


def _checker(command):
    if command[0] in (b"SET", b"GETEX") and _after(command, b"EX", b"PX", b"EXAT", b"PXAT"):
        return _check_expiry_change
    if command[0] in (b"SORT", b"SORT_RO") and _after(command, b"BY"):
        return _check_sort_by
    if _is_by_name(command):
        return _check_range_by_name
    return _CHECKERS.get(command[0], _check_plain)


def check(pair, command):
    """Runs a command on both servers and compares. Returns Redis's reply; or None, without running
    it, if the present data leaves its effect open."""
    return _checker(command)(pair, command)
