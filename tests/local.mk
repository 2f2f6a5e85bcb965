# The scripts and the Python tests, so that they also work from a tarball.
EXTRA_DIST += scripts tests/harness tests/e2e tests/fixtures tests/bench
EXTRA_DIST += .npmrc package.json package-lock.json pytest.ini

dist-hook: dist-without-bytecode
.PHONY: dist-without-bytecode
dist-without-bytecode:
	find $(distdir) -name __pycache__ -prune -exec rm -rf {} +
