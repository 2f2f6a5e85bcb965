libzmemd_a_SOURCES += src/zmalloc/zmalloc.h
