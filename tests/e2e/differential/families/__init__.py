"""The forms of every data command, by family. generator.py describes the notation."""

from . import bitmaps, expiry, generic, hashes, lists, sets, sort, sorted_sets, strings

FORMS = {module.__name__.rpartition(".")[2]: module.FORMS
         for module in (bitmaps, expiry, generic, hashes, lists, sets, sort, sorted_sets, strings)}
