libzmemd_a_SOURCES += src/report/activity.h
libzmemd_a_SOURCES += src/report/reporter.h
