libzmemd_a_SOURCES += src/web/assets.c
libzmemd_a_SOURCES += src/web/assets.h

WEB_FILES = src/web/index.html
WEB_FILES += src/web/dom.js
WEB_FILES += src/web/format.js
WEB_FILES += src/web/history.js
WEB_FILES += src/web/icon.svg
WEB_FILES += src/web/ledger.js
WEB_FILES += src/web/limits.js
WEB_FILES += src/web/page.css
WEB_FILES += src/web/page.js
WEB_FILES += src/web/prefixes.js
WEB_FILES += src/web/sizes.js

EXTRA_DIST += $(WEB_FILES) src/web/embed.sh
BUILT_SOURCES += src/web/files.inc
CLEANFILES += src/web/files.inc

# `make zmemd` does not make BUILT_SOURCES.
src/web/assets.$(OBJEXT): src/web/files.inc

src/web/files.inc: $(WEB_FILES) src/web/embed.sh src/web/local.mk
	$(AM_V_GEN)$(MKDIR_P) src/web && \
	    (cd $(srcdir) && $(SHELL) src/web/embed.sh $(WEB_FILES)) >$@.tmp && mv $@.tmp $@
