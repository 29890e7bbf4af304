# shellcheck shell=bash
# Finds the tools that ./run needs, and installs those that are missing. It prints to stderr only.

CORTEX_M4F=thumbv7em-none-eabihf
# rustup waits for ever on a network that drops its requests.
RUSTUP_SECONDS=${RUSTUP_SECONDS:-60}

say() {
    echo "run: $*" >&2
}

fail() {
    say "error: $*"
    exit 1
}

has() {
    command -v "$1" >/dev/null
}

# Installs Debian packages, through sudo unless this is root.
apt_install() {
    has apt-get || fail "this needs what Debian calls $*. Install that with your package manager."
    local apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq)
    if [ "$(id -u)" = 0 ]; then
        say "Installing $* with apt-get."
    else
        has sudo || fail "there is no sudo here. As root, run: apt-get install $*"
        say "Installing $* with sudo apt-get."
        apt=(sudo "${apt[@]}")
    fi
    if [ -z "${APT_IS_UPDATED:-}" ]; then
        "${apt[@]}" update >&2 || say "apt-get update failed, so trying the package lists as they are."
        APT_IS_UPDATED=1
    fi
    local removed
    removed=$(apt-get -s install --no-install-recommends "$@" 2>/dev/null | awk '$1 == "Remv" { printf " %s", $2 }' || true)
    [ -z "$removed" ] || say "To make room for that, apt-get will remove$removed."
    "${apt[@]}" install -y --no-install-recommends "$@" >&2 || fail "apt-get could not install $*"
}

# Runs rustup with a time limit.
try_rustup() {
    has rustup || return 1
    say "Running rustup $*, for at most $RUSTUP_SECONDS s."
    if has timeout; then timeout -k 5 "$RUSTUP_SECONDS" rustup "$@" >&2; else rustup "$@" >&2; fi
}

# need PROGRAM PACKAGE...
need() {
    has "$1" || apt_install "${@:2}"
}

# need_python_module MODULE PACKAGE: sets PYTHON to an interpreter that has the module.
need_python_module() {
    for PYTHON in python3 /usr/bin/python3; do
        export PYTHON
        "$PYTHON" -c "import $1" 2>/dev/null && return
    done
    apt_install "$2"
}

has_target() {
    [ "${MBAL_TOOLCHAIN:-}" != debian ] && [ -d "$(rustc --print target-libdir --target "$1" 2>/dev/null)" ]
}

# Debian's compiler has no library for a chip, but can build `core` from source.
has_debian_rust() {
    [ -x /usr/bin/cargo ] && [ -d "$(/usr/bin/rustc --print sysroot 2>/dev/null)/lib/rustlib/src/rust/library" ]
}

# That compiler has no linker for a chip either, so it borrows rustup's or uses GNU's.
debian_linker() {
    local lld
    lld=$(dirname "$(rustc --print target-libdir)")/bin/rust-lld
    if [ -x "$lld" ]; then echo "$lld"; else echo arm-none-eabi-ld; fi
}

# Makes sure that some compiler builds for a target.
need_target() {
    has_target "$1" && return
    # Where rustup has failed once, it is not made to wait again.
    local failed=$ROOT/target/rustup-has-no-targets
    if [ "${MBAL_TOOLCHAIN:-}" != debian ] && [ ! -e "$failed" ]; then
        try_rustup target add "$1" && has_target "$1" && return
        say "There is no $1 from rustup, so Debian's Rust will build for it."
        mkdir -p "$ROOT/target" && touch "$failed"
    fi
    has_debian_rust || apt_install rustc-web cargo-web rust-web-src rust-web-clippy
    need "$(debian_linker)" binutils-arm-none-eabi
}

need_chip_tools() {
    has cargo || [ ! -x "$HOME/.cargo/bin/cargo" ] || PATH=$HOME/.cargo/bin:$PATH
    need cc gcc libc6-dev
    need cargo rustc-web cargo-web ca-certificates
    need_target "$CORTEX_M4F"
    need qemu-system-arm qemu-system-arm
}

need_linters() {
    cargo fmt --version &>/dev/null || try_rustup component add rustfmt || apt_install rustfmt-web
    cargo clippy --version &>/dev/null || try_rustup component add clippy || apt_install rust-web-clippy
    has_target "$CORTEX_M4F" || need /usr/bin/cargo-clippy rust-web-clippy
}

# chip_cargo SUBCOMMAND TARGET ARGS...: cargo for a chip, with the compiler that mbal-sim would pick.
chip_cargo() {
    local subcommand=$1 target=$2 linker
    shift 2
    if has_target "$target"; then
        cargo "$subcommand" --release --target "$target" --target-dir "$ROOT/target/firmware" "$@"
    else
        linker=CARGO_TARGET_$(tr 'a-z.-' 'A-Z__' <<<"$target")_LINKER=$(debian_linker)
        # Cargo looks for its subcommands in its own home first, unless the path says otherwise.
        env "$linker" RUSTC_BOOTSTRAP=1 RUSTC=/usr/bin/rustc PATH="/usr/bin:$PATH:${CARGO_HOME:-$HOME/.cargo}/bin" \
            /usr/bin/cargo "$subcommand" --release --target "$target" -Zbuild-std=core \
            --target-dir "$ROOT/target/firmware-debian" "$@"
    fi
}
