libzmemd_a_SOURCES += src/config/config.h
