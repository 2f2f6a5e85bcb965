libzmemd_a_SOURCES += src/resp/reply.h
