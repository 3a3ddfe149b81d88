BUILD_PACKAGES := build-essential pkg-config libssl-dev libxml2-dev libxmlsec1-dev libclang-dev
STORE_PACKAGES := postgresql redis-server
PEER_PACKAGES := chromium default-jre-headless maven openssl simplesamlphp php-cli php-mbstring php-xml \
	oathtool zbar-tools python3-aiosmtpd apache2-bin libapache2-mod-auth-openidc dnsmasq-base softhsm2 nats-server nginx

NODE_MODULES := tests/interop/node_modules/.package-lock.json
DEMO_MODULES := examples/demo/node_modules/.package-lock.json
BENCH_MODULES := bench/node_modules/.package-lock.json
CLIENT_MODULES := clients/typescript/node_modules/.package-lock.json
VENV := $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/vestibule/venv
PYTHON_PACKAGES := $(VENV)/requirements.txt
# New files count too, so that lint says the same before and after `git add`.
SOURCES := git ls-files -z --cached --others --exclude-standard --
# The suite makes some 500 databases, which is much faster in memory, where there is room.
IN_MEMORY := $(shell df -Pk /dev/shm 2>/dev/null | awk 'NR == 2 && $$4 > 9000000 { print "TMPDIR=/dev/shm" }')

.PHONY: run demo test lint lint-without-clippy build-tools test-tools interop test-install bench bench-lists \
	faults histories test-cluster fuzz fuzz-api released package test-package

run:
	@scripts/install-packages.sh cargo $(BUILD_PACKAGES)
	cargo run --locked -- serve

# VESTIBULE_BIN=FILE runs that binary instead of building one.
demo: $(DEMO_MODULES)
ifndef VESTIBULE_BIN
	@scripts/install-packages.sh cargo $(BUILD_PACKAGES)
	cargo build --locked
endif
	@exec node examples/demo/start.js

# Tests spend a third of their time waiting, so more run at once than a small machine has cores.
test: export RUST_TEST_THREADS ?= $(shell echo $$(($$(nproc) + 2)))
test:
	@scripts/install-packages.sh cargo $(BUILD_PACKAGES) $(STORE_PACKAGES) xmlsec1
	env -u TEST_DATABASE_URL -u TEST_REDIS_URL $(IN_MEMORY) cargo test --locked --workspace -- --skip five_hundred_people
	$(IN_MEMORY) scripts/with-stores.sh cargo test --locked --workspace --test suite

lint: lint-without-clippy
	cargo clippy --locked --workspace --all-targets -- -D warnings

lint-without-clippy: $(NODE_MODULES) $(CLIENT_MODULES) $(PYTHON_PACKAGES)
	@scripts/install-packages.sh cargo $(BUILD_PACKAGES) shellcheck php-cli
	cargo fmt --check
	$(SOURCES) '*.sh' .ci/run | xargs -0 shellcheck
	$(SOURCES) '*.php' | xargs -0 -n 1 php -l
	$(SOURCES) '*.py' | xargs -0 $(VENV)/bin/ruff check --no-cache
	$(SOURCES) '*.py' | xargs -0 $(VENV)/bin/ruff format --no-cache --check
	tests/interop/node_modules/.bin/eslint --config tests/interop/eslint.config.js --max-warnings 0 .
	cd clients/typescript && npm run --silent lint

build-tools:
	@scripts/install-packages.sh cargo $(BUILD_PACKAGES)

# All that the checks would otherwise download as they go.
test-tools: $(NODE_MODULES) $(DEMO_MODULES) $(CLIENT_MODULES) $(PYTHON_PACKAGES)
	@scripts/install-packages.sh $(STORE_PACKAGES) $(PEER_PACKAGES) xmlsec1 shellcheck
	node --input-type=module --eval '(await import("./tests/interop/peers/keycloak-server.js")).cachedArchive()'

# VESTIBULE_BIN=FILE tests that binary instead of building one, TESTS="a.test.js b.test.js" runs only those files,
# and SCREENSHOTS=DIR keeps pictures of our pages.
interop: $(NODE_MODULES) $(DEMO_MODULES) $(CLIENT_MODULES) $(PYTHON_PACKAGES)
	@scripts/install-packages.sh cargo $(BUILD_PACKAGES) $(STORE_PACKAGES) $(PEER_PACKAGES)
	$(if $(VESTIBULE_BIN),,cargo build --locked --workspace --bins --examples)
	cd clients/typescript && npm run --silent $(if $(TESTS),build,test)
	scripts/with-stores.sh node tests/interop/run.js $(TESTS)

# Builds the example service outside the checkout, from the last commit, and runs the TypeScript client against it.
test-install:
	scripts/with-installed-service.sh $(MAKE) interop TESTS=typescript.test.js

# FAULTS=N and SEED=N choose the schedule, and HISTORY=FILE keeps every answer. A VESTIBULE_BIN needs `test-hooks`.
faults: $(NODE_MODULES)
	@scripts/install-packages.sh cargo $(BUILD_PACKAGES) $(STORE_PACKAGES)
	$(if $(VESTIBULE_BIN),,cargo build --locked --features test-hooks)
	POSTGRES_SETTINGS="-c fsync=on" scripts/with-stores.sh node tests/interop/run.js faults/faults.test.js

# HISTORIES=N and SEED=N choose them.
histories: build-tools
	HISTORIES=$(or $(HISTORIES),200) cargo test --locked --workspace --test suite -- --nocapture histories::

test-cluster:
	@scripts/install-packages.sh cargo $(BUILD_PACKAGES) $(STORE_PACKAGES) xmlsec1
	scripts/with-stores.sh scripts/with-redis-cluster.sh cargo test --locked --workspace --test suite

# TARGETS="saml scim" runs only those, and FUZZ_SECONDS=N each for that long.
fuzz: build-tools
	fuzz/run.sh $(TARGETS)

# SEED=N and EXAMPLES=N choose the requests.
fuzz-api: $(NODE_MODULES)
	@scripts/install-packages.sh cargo python3-venv iproute2 dnsmasq-base $(BUILD_PACKAGES) $(STORE_PACKAGES)
	$(if $(VESTIBULE_BIN),,cargo build --locked)
	python3 -m venv $(VENV)-schemathesis
	$(VENV)-schemathesis/bin/pip install --quiet --requirement tests/interop/schemathesis/requirements.txt
	scripts/with-loopback-only.sh scripts/with-stores.sh node tests/interop/run.js schemathesis/schemathesis.test.js

# Once for each version, before it is released: records what it stores and offers, which later versions must keep.
released:
	RUSTC_BOOTSTRAP=1 cargo rustdoc --locked --lib -- -Z unstable-options --output-format json --document-private-items
	python3 scripts/released_api.py $(or $(CARGO_TARGET_DIR),target)/doc/vestibule.json > tests/released/api.rs
	RECORD_RELEASE=1 cargo test --locked --workspace --test suite released::
	env -u TEST_DATABASE_URL -u TEST_REDIS_URL cargo test --locked --workspace --test suite -- --ignored write_this
	scripts/with-stores.sh cargo test --locked --workspace --test suite -- --ignored write_this

package:
	@scripts/install-packages.sh cargo dpkg-dev $(BUILD_PACKAGES)
	cargo build --locked --release
	@deploy/debian/build.sh

test-package: package
	scripts/test-installed.sh

# PARTS="compare flood" runs only those. JAVA_HOME picks Keycloak's Java. The report goes to target/bench.
bench: $(BENCH_MODULES)
	@scripts/install-packages.sh cargo $(BUILD_PACKAGES) $(STORE_PACKAGES) default-jre-headless maven openssl time
	cargo build --locked --release
	cargo build --locked --release --package floor --examples
	POSTGRES_SETTINGS="-c shared_buffers=4GB -c max_wal_size=16GB -c checkpoint_timeout=1h" \
		scripts/with-stores.sh node bench/run.js $(PARTS)

bench-lists: $(NODE_MODULES)
	@scripts/install-packages.sh cargo $(BUILD_PACKAGES) $(STORE_PACKAGES)
	$(if $(VESTIBULE_BIN),,cargo build --locked)
	scripts/with-stores.sh node --test-reporter=spec tests/interop/lists.bench.js

$(NODE_MODULES) $(DEMO_MODULES) $(CLIENT_MODULES) $(BENCH_MODULES): %/node_modules/.package-lock.json: %/package.json %/package-lock.json
	@scripts/install-packages.sh node
	cd $* && npm ci --ignore-scripts --no-audit --no-fund

# The copy records what is installed, so that a fresh checkout's file times cause no new install.
$(PYTHON_PACKAGES): tests/interop/requirements.txt
	@scripts/install-packages.sh python3-venv
	cmp -s $< $@ || { python3 -m venv --clear $(VENV) && $(VENV)/bin/pip install --quiet --requirement $<; }
	cp $< $@
