# Installs the units and the config file. The units in this folder name Debian's paths, which are
# rewritten to the configured ones.
units = zmemd.service zmemd@.service
config_file = $(sysconfdir)/zmemd/zmemd.conf

install-data-local:
	$(MKDIR_P) '$(DESTDIR)$(systemdsystemunitdir)' '$(DESTDIR)$(sysconfdir)/zmemd'
	for unit in $(units); do \
	    target='$(DESTDIR)$(systemdsystemunitdir)'/$$unit; \
	    sed -e 's|/usr/bin/zmemd|$(bindir)/zmemd|' -e 's|/etc/zmemd/zmemd.conf|$(config_file)|' \
	        $(srcdir)/systemd/$$unit >"$$target" && chmod 644 "$$target" || exit 1; \
	done
	@if test -e '$(DESTDIR)$(config_file)' || test -L '$(DESTDIR)$(config_file)'; then \
	    echo 'Keeping the existing $(DESTDIR)$(config_file)'; \
	else \
	    echo 'Installing $(DESTDIR)$(config_file)'; \
	    $(INSTALL_DATA) $(srcdir)/etc/zmemd.conf '$(DESTDIR)$(config_file)'; \
	fi

# An edited config file stays.
uninstall-local:
	for unit in $(units); do rm -f '$(DESTDIR)$(systemdsystemunitdir)'/$$unit; done
	if cmp -s $(srcdir)/etc/zmemd.conf '$(DESTDIR)$(config_file)'; then \
	    rm -f '$(DESTDIR)$(config_file)'; \
	fi

EXTRA_DIST += systemd/zmemd.service systemd/zmemd@.service
