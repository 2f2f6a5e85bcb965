"""Sends the same seeded random commands to zmemd and to a real Redis, and compares them.

    families/    the forms of each family's commands
    generator    turns a form into a command, and sometimes spoils it
    vocabulary   the keys, members and numbers that commands are made of
    latitude     what Redis leaves open, such as order, chance and the clock: all that may differ
    pair         the two servers, and comparing their replies and data
    run          the episodes of a run: commands, transactions, waits and expiries
    tide         the episode that takes a collection from its packed form to its large one and back
"""
