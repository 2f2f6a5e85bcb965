# The pages that derive from the tables of options, commands and report fields. Each is written
# from pages/NAME.in and committed, so that it can be read without a build.
reference_pages = docs/options.md docs/commands.md docs/metrics.md docs/man/zmemd.8 \
	docs/man/zmemd.conf.5 etc/zmemd.conf
dist_man5_MANS = docs/man/zmemd.conf.5
dist_man8_MANS = docs/man/zmemd.8

EXTRA_PROGRAMS += tools/reference/expand
CLEANFILES += tools/reference/expand$(EXEEXT) reference.tmp
tools_reference_expand_LDADD = $(DAEMON_LDADD)
tools_reference_expand_SOURCES = \
	tools/reference/commands.c \
	tools/reference/expand.c \
	tools/reference/markup.c \
	tools/reference/markup.h \
	tools/reference/metrics.c \
	tools/reference/options.c \
	tools/reference/parts.h
EXTRA_DIST += tools/reference/pages

expand_page = tools/reference/expand <$(srcdir)/tools/reference/pages/`basename $$page`.in \
	>reference.tmp

.PHONY: reference check-reference
reference: tools/reference/expand$(EXEEXT)
	@for page in $(reference_pages); do \
	    $(expand_page) || exit 1; \
	    cmp -s reference.tmp $(srcdir)/$$page || cp -v reference.tmp $(srcdir)/$$page || exit 1; \
	done

check-reference: tools/reference/expand$(EXEEXT)
	@drift=; for page in $(reference_pages); do \
	    $(expand_page) || exit 1; \
	    diff -u $(srcdir)/$$page reference.tmp || drift="$$drift $$page"; \
	done; \
	test -z "$$drift" || { echo "Out of date:$$drift; run scripts/build reference" >&2; exit 1; }
