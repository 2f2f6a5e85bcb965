# One cmocka program a file. Automake finds each program's source from its name.
LDADD = $(DAEMON_LDADD) $(CMOCKA_LIBS)

if HAVE_CMOCKA
check_PROGRAMS += tests/unit/test_report
check_PROGRAMS += tests/unit/test_config
check_PROGRAMS += tests/unit/test_snapshot
endif
