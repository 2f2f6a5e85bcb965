libzmemd_a_SOURCES += src/server/http.h
libzmemd_a_SOURCES += src/server/http.c
