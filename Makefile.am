# Each folder lists its own files in a local.mk.
ACLOCAL_AMFLAGS = -I m4
AM_CPPFLAGS = -D_GNU_SOURCE -I$(top_srcdir)/src -I$(top_builddir)/src \
	$(MALLOC_CFLAGS) $(DAEMON_CFLAGS) $(XXHASH_CFLAGS) $(CMOCKA_CFLAGS)
AM_CFLAGS = -std=c11 -pthread $(WARNING_CFLAGS)

# All of the daemon but main(), so that tests link the code that ships.
noinst_LIBRARIES = libzmemd.a
libzmemd_a_SOURCES =
DAEMON_LDADD = libzmemd.a $(MALLOC_LIBS) $(DAEMON_LIBS) -lm

bin_PROGRAMS = zmemd
zmemd_SOURCES = src/main.c
zmemd_LDADD = $(DAEMON_LDADD)

BUILT_SOURCES =
CLEANFILES =
EXTRA_DIST = LICENSE README.md
EXTRA_PROGRAMS =
check_PROGRAMS =
TESTS = $(check_PROGRAMS)

include src/zmalloc/local.mk
include src/base/local.mk
include src/store/local.mk
include src/resp/local.mk
include src/snapshot/local.mk
include src/report/local.mk
include src/config/local.mk
include src/commands/local.mk
include src/server/local.mk
include src/web/local.mk
include tests/local.mk
include tests/unit/local.mk
include tests/fuzz/local.mk
include systemd/local.mk
include tools/reference/local.mk

EXTRA_DIST += debian docs etc tests/vm
EXTRA_DIST += .ci .clang-format .clang-tidy .flake8 .shellcheckrc eslint.config.mjs mypy.ini

# A folder in EXTRA_DIST brings along whatever has been built in it.
dist-hook: dist-without-objects
.PHONY: dist-without-objects
dist-without-objects:
	find $(distdir) \( -name .deps -o -name .dirstamp -o -name '*.o' \) -prune -exec rm -rf {} +
	cd $(distdir) && rm -f $(EXTRA_PROGRAMS)
