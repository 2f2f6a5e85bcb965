zmalloc_sources = \
	src/zmalloc/backend.h \
	src/zmalloc/cgroup.c \
	src/zmalloc/counters.c \
	src/zmalloc/counters.h \
	src/zmalloc/kernel.h \
	src/zmalloc/lines.c \
	src/zmalloc/process.c \
	src/zmalloc/zmalloc.c \
	src/zmalloc/zmalloc.h
if WITH_JEMALLOC
zmalloc_sources += \
	src/zmalloc/backend_jemalloc.c \
	src/zmalloc/backend_jemalloc.h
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
