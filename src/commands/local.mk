libzmemd_a_SOURCES += src/commands/args.h
libzmemd_a_SOURCES += src/commands/blocking.h
libzmemd_a_SOURCES += src/commands/command.h
libzmemd_a_SOURCES += src/commands/families.h
libzmemd_a_SOURCES += src/commands/host.h
libzmemd_a_SOURCES += src/commands/session.h
libzmemd_a_SOURCES += src/commands/table.h
