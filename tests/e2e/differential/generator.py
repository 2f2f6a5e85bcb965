"""Turns a form into a command.

    WORD     itself                     [a|b]   one of them, or nothing
    <name>   drawn by the vocabulary    {a}     one to four times
    (a|b)    one of them                #{a}    the same, after the number of times
"""

import functools
import re

from .vocabulary import JUNK, Vocabulary, word

SPOILED_SHARE = 0.15
_CLOSING = {"(": ")", "[": "]", "{": "}", "#{": "}"}


@functools.cache
def _parse(form):
    return _parse_choices(iter(re.findall(r"#\{|[][(){}|]|[^][(){}|\s]+", form)), None)[0]


def _parse_choices(tokens, closing):
    choices = [[]]
    for token in tokens:
        if token == closing:
            break
        if token == "|":
            choices.append([])
        elif token in _CLOSING:
            choices[-1].append((token, _parse_choices(tokens, _CLOSING[token])))
        else:
            choices[-1].append(token)
    return choices


class Generator:
    def __init__(self, random):
        self.random = random
        self.vocabulary = Vocabulary(random)

    def valid(self, form):
        """A command of this form, as a list of bytes."""
        return [word(item) for item in self._expand(_parse(form))]

    def any(self, form):
        """The same, but now and then with a word lost, added, changed or out of place."""
        command = self.valid(form)
        while self.random.random() < SPOILED_SHARE:
            self._spoil(command)
        return command

    def _expand(self, sequence):
        for node in sequence:
            if isinstance(node, tuple):
                yield from self._expand_group(*node)
            elif node.startswith("<"):
                drawn = self.vocabulary.draw(node[1:-1])
                yield from drawn if isinstance(drawn, list) else [drawn]
            else:
                yield node

    def _expand_group(self, opening, choices):
        times = self.random.choice({"(": [1], "[": [0, 1]}.get(opening, [1, 1, 2, 2, 3, 4]))
        if opening == "#{":
            self.vocabulary.key_count = times
            yield times
        for _ in range(times):
            yield from self._expand(self.random.choice(choices))

    def _spoil(self, command):
        junk = word(self.random.choice(JUNK))
        if len(command) == 1:
            command.append(junk)
            return
        at, other = (self.random.randrange(1, len(command)) for _ in range(2))
        way = self.random.choice(["replace"] * 4 + ["drop", "cut", "insert", "add", "swap", "case"])
        if way == "replace":
            command[at] = junk
        elif way == "drop":
            del command[at]
        elif way == "cut":
            del command[at:]
        elif way == "insert":
            command.insert(at, junk)
        elif way == "add":
            command.append(self.random.choice([junk, command[at]]))
        elif way == "swap":
            command[at], command[other] = command[other], command[at]
        else:
            command[at] = command[at].swapcase()
