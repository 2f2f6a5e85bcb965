libzmemd_a_SOURCES += src/store/db.h
libzmemd_a_SOURCES += src/store/edit.h
libzmemd_a_SOURCES += src/store/entry.h
libzmemd_a_SOURCES += src/store/index.h
libzmemd_a_SOURCES += src/store/stats.h
libzmemd_a_SOURCES += src/store/store.h
libzmemd_a_SOURCES += src/store/tally.h
libzmemd_a_SOURCES += src/store/value.h
