zmalloc_sources = \
	src/zmalloc/backend.h \
	src/zmalloc/cgroup.c \
	src/zmalloc/counters.c \
	src/zmalloc/counters.h \
	src/zmalloc/kernel.h \
	src/zmalloc/lines.c \
	src/zmalloc/process.c \
	src/zmalloc/shelf.h \
	src/zmalloc/zmalloc.c \
	src/zmalloc/zmalloc.h
if WITH_JEMALLOC
zmalloc_sources += \
	src/zmalloc/backend_jemalloc.c \
	src/zmalloc/backend_jemalloc.h \
	src/zmalloc/page_arena.c \
	src/zmalloc/page_arena.h \
	src/zmalloc/page_chain.c \
	src/zmalloc/page_chain.h \
	src/zmalloc/page_file.c \
	src/zmalloc/page_source.c \
	src/zmalloc/page_source.h
endif
if WITH_TCMALLOC
zmalloc_sources += \
	src/zmalloc/backend_plain.c \
	src/zmalloc/backend_tcmalloc.c \
	src/zmalloc/backend_tcmalloc.h
endif
if WITH_LIBC
zmalloc_sources += \
	src/zmalloc/backend_libc.c \
	src/zmalloc/backend_libc.h \
	src/zmalloc/backend_plain.c
endif

libzmemd_a_SOURCES += $(zmalloc_sources)

# libzmalloc: the same sources, without the daemon's allocator settings. It stays loaded after
# dlclose(), since exiting threads and jemalloc call back into it.
lib_LTLIBRARIES = libzmalloc.la
libzmalloc_la_SOURCES = $(zmalloc_sources)
libzmalloc_la_CPPFLAGS = -D_GNU_SOURCE -DZMALLOC_LIBRARY -I$(top_builddir)/src $(MALLOC_CFLAGS)
libzmalloc_la_CFLAGS = $(AM_CFLAGS) -fvisibility=hidden -fno-semantic-interposition
libzmalloc_la_LDFLAGS = -version-info 0:0:0 -Wl,-z,nodelete
libzmalloc_la_LIBADD = $(MALLOC_LIBS)
include_HEADERS = src/zmalloc/zmalloc.h
nodist_include_HEADERS = src/zmalloc_build.h
pkgconfigdir = $(libdir)/pkgconfig
pkgconfig_DATA = src/zmalloc/zmalloc.pc
dist_man3_MANS = src/zmalloc/zmalloc.3
EXTRA_DIST += src/zmalloc/example.c

EXTRA_PROGRAMS += tests/bench/zmalloc_bench
tests_bench_zmalloc_bench_SOURCES = tests/bench/zmalloc_bench.c $(zmalloc_sources)
tests_bench_zmalloc_bench_LDADD = $(MALLOC_LIBS)
CLEANFILES += tests/bench/zmalloc_bench

if HAVE_CMOCKA
check_PROGRAMS += tests/unit/test_zmalloc
check_PROGRAMS += tests/unit/test_zmalloc_heap
check_PROGRAMS += tests/unit/test_zmalloc_kernel
if WITH_JEMALLOC
check_PROGRAMS += tests/unit/test_page_sources
# The default build tests the counters on the libc back end too.
check_PROGRAMS += tests/unit/test_zmalloc_on_libc
tests_unit_test_zmalloc_on_libc_SOURCES = tests/unit/test_zmalloc.c src/zmalloc/backend_plain.c \
	src/zmalloc/backend_libc.c src/zmalloc/counters.c src/zmalloc/zmalloc.c
tests_unit_test_zmalloc_on_libc_CPPFLAGS = $(AM_CPPFLAGS) -UZMALLOC_JEMALLOC -DZMALLOC_LIBC
tests_unit_test_zmalloc_on_libc_LDADD = $(CMOCKA_LIBS)
endif
endif
