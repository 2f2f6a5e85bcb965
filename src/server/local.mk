libzmemd_a_SOURCES += src/server/http.h
