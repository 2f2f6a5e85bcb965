libzmemd_a_SOURCES += src/snapshot/saver.h
