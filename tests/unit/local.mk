# One cmocka program a file. Automake finds each program's source from its name.
LDADD = $(DAEMON_LDADD) $(CMOCKA_LIBS)

# See collection_rig.h.
EXTRA_DIST += tests/unit/collection_rig.h
COLLECTION_RIG_WRAPS = -Wl,--wrap=ztrymalloc_for,--wrap=ztryrealloc_for,--wrap=zmalloc_relocate
EXTRA_DIST += tests/unit/store_fixture.h
tests_unit_test_failed_allocations_LDFLAGS = -Wl,--wrap=ztrymalloc,--wrap=ztrycalloc \
	-Wl,--wrap=ztryrealloc,--wrap=ztrymalloc_for,--wrap=ztryrealloc_for

if HAVE_CMOCKA
check_PROGRAMS += tests/unit/test_failed_allocations
check_PROGRAMS += tests/unit/test_index
check_PROGRAMS += tests/unit/test_prefixes
check_PROGRAMS += tests/unit/test_store
check_PROGRAMS += tests/unit/test_report
check_PROGRAMS += tests/unit/test_config
check_PROGRAMS += tests/unit/test_snapshot
check_PROGRAMS += tests/unit/test_list
tests_unit_test_list_LDFLAGS = $(COLLECTION_RIG_WRAPS)
check_PROGRAMS += tests/unit/test_map
tests_unit_test_map_LDFLAGS = $(COLLECTION_RIG_WRAPS)
check_PROGRAMS += tests/unit/test_zset
tests_unit_test_zset_LDFLAGS = $(COLLECTION_RIG_WRAPS)
endif
