# Sourced by ./leadshift and ./check, which set $root. Builds .venv on first use, and again when
# the dependencies change or the checkout moves. Prints to stderr only: stdout may be JSON.

venv="$root/.venv"

fail() {
    echo "leadshift: $*" >&2
    exit 1
}

# Installs Debian packages when root; otherwise prints the line that does.
install_packages() {
    [ $# -gt 0 ] || return 0
    if [ "$(id -u)" != 0 ] || ! command -v apt-get >/dev/null; then
        fail "system packages are missing. On Debian or Ubuntu: sudo apt-get install $*"
    fi
    echo "Installing $*" >&2
    { apt-get update -qq &&
        DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@"; } >&2 ||
        fail "could not install $*. Install them, then try again."
}

missing_packages() {
    local libraries library package
    libraries=$(PATH="$PATH:/sbin:/usr/sbin" ldconfig -p)
    while read -r library package _; do
        [[ $libraries == *"$library"* ]] || echo "$package"
    done <"$root/workbench/tasks/system_libraries.txt"
    command -v cc >/dev/null || echo gcc libc6-dev
}

find_python() {
    local candidate
    for candidate in python3.12 "${PYENV_ROOT:-$HOME/.pyenv}"/versions/3.12*/bin/python; do
        "$candidate" -c 'import sys; print(sys.executable)' 2>/dev/null && return
    done
    echo 3.12 # uv looks further, and downloads one if it must
}

build_venv() {
    [ "$(uname -sm)" = "Linux x86_64" ] ||
        fail "the DOLFINx wheel needs Linux on x86-64. Here, use conda with environment.yml."
    # shellcheck disable=SC2046
    install_packages $(missing_packages)
    echo "Setting up $venv (once, about a minute)" >&2
    local uv python
    python=$(find_python)
    if ! uv=$(command -v uv); then
        uv="$venv/uv/bin/uv"
        [ -x "$uv" ] || (cd / && python3 -m pip install -qqq --target "$venv/uv" uv) >&2 ||
            fail "could not install uv with pip. Install uv, then try again."
    fi
    "$uv" venv -q --allow-existing --python "$python" "$venv" >&2 ||
        fail "Python 3.12 was not found. Install it, then try again."
    "$uv" pip install -q --compile-bytecode --python "$venv/bin/python" --directory "$root" \
        --constraints constraints.txt --editable ".[dev,slurm,pbs]" >&2 ||
        fail "could not install the Python packages; the cause is above."
    # Meshing once cuts the template heart, which every run then finds in the cache.
    "$venv/bin/leadshift" mesh quick -o "$venv/first.vtu" >/dev/null 2>&1 || true
    rm -f "$venv/first.vtu"
}

wanted=$({ echo "$root"; cat "$root/pyproject.toml" "$root/constraints.txt"; } | cksum)
is_current() { [ "$(cat "$venv/built-from" 2>/dev/null)" = "$wanted" ]; }

if ! is_current; then
    (
        # Two first runs at once must not build over each other.
        if command -v flock >/dev/null; then flock 9; fi
        is_current || { build_venv && echo "$wanted" >"$venv/built-from"; }
    ) 9>"$root/.venv.lock" || exit 1
fi
export PATH="$venv/bin:$PATH"
