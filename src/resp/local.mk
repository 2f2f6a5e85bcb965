libzmemd_a_SOURCES += src/resp/reply.h
libzmemd_a_SOURCES += src/resp/reply.c
libzmemd_a_SOURCES += src/resp/request.c
libzmemd_a_SOURCES += src/resp/request.h
