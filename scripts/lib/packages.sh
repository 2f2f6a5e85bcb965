# shellcheck shell=bash
# shellcheck disable=SC2034 # The lists are for the scripts that source this file.
# The Debian packages that each script needs, and how to install the missing ones.

BUILD_PACKAGES=(
    autoconf automake gcc libc6-dev libtool make pkg-config
    libevent-dev libjemalloc-dev liblzf-dev libmicrohttpd-dev libsystemd-dev libxxhash-dev
)
TCMALLOC_PACKAGES=(libgoogle-perftools-dev)
RUN_PACKAGES=(curl redis-tools)
TEST_PACKAGES=(
    "${RUN_PACKAGES[@]}"
    libcmocka-dev
    python3 python3-pytest python3-pytest-timeout python3-pytest-xdist python3-redis python3-yaml
    prometheus prometheus-redis-exporter nutcracker
    chromium chromium-driver python3-selenium
)
LINT_PACKAGES=(clang-format clang-tidy flake8 git libcmocka-dev mypy shellcheck)
FUZZ_PACKAGES=(clang libclang-rt-dev python3)
BENCH_PACKAGES=(memcached python3 redis-tools)
DEBIAN_PACKAGES=(build-essential debhelper libcmocka-dev lintian)
CI_PACKAGES=("${DEBIAN_PACKAGES[@]}" ccache clang git libclang-rt-dev)

# Runs a command as root.
as_root() {
    if ((EUID == 0)); then
        "$@"
    elif command -v sudo >/dev/null; then
        sudo "$@"
    else
        echo "This needs root, and there is no sudo: $*" >&2
        return 1
    fi
}

# Debian starts a package's service on install unless policy-rc.d forbids it, and enables it for
# the next boot. The tests start their own servers, so neither is wanted. An existing policy is
# the administrator's: it stays as it is, and whatever it lets start is stopped afterwards.
apt_install_without_services() (
    policy=/usr/sbin/policy-rc.d
    if [[ ! -e $policy && ! -L $policy ]]; then
        trap 'as_root rm -f "$policy"' EXIT
        printf '#!/bin/sh\nexit 101\n' | as_root tee "$policy" >/dev/null
        as_root chmod 755 "$policy"
    fi
    as_root apt-get update -qq || echo "Could not refresh the package lists; trying anyway." >&2
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
        -o Dpkg::Use-Pty=0 "$@" >/dev/null || exit
    for package in "$@"; do
        case $package in
        memcached | nutcracker | prometheus*) disable_service "$package" ;;
        esac
    done
)

disable_service() {
    if [[ -d /run/systemd/system ]]; then
        as_root systemctl --quiet disable --now "$1" || true
    elif [[ -x /etc/init.d/$1 ]]; then
        as_root "/etc/init.d/$1" stop >/dev/null 2>&1 || true
        as_root update-rc.d "$1" disable >/dev/null 2>&1 || true
    fi
}

# Installs those of the named packages that are missing.
need_packages() {
    if ! command -v dpkg-query >/dev/null; then
        echo "Not a Debian system; assuming the equivalents of these are installed: $*" >&2
        return
    fi
    local installed package missing=()
    installed=$(dpkg-query -W -f '${db:Status-Status} ${Package}\n' "$@" 2>/dev/null || true)
    for package in "$@"; do
        [[ $'\n'$installed$'\n' == *$'\n'"installed $package"$'\n'* ]] || missing+=("$package")
    done
    if ((${#missing[@]})); then
        echo "Installing ${missing[*]}" >&2
        apt_install_without_services "${missing[@]}"
    fi
}

# Installs the npm packages that package-lock.json pins, and Node.js if there is none.
need_node_modules() {
    command -v node >/dev/null || need_packages nodejs
    command -v npm >/dev/null || need_packages npm ca-certificates
    if [[ ! node_modules/.package-lock.json -nt package-lock.json ]]; then
        echo "Installing the npm packages" >&2
        npm ci --ignore-scripts --no-audit --no-fund --loglevel=error >&2
    fi
}
