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

# Sets APT to a command for apt-get, through sudo unless this is root, and updates its lists once.
prepare_apt() {
    [ -z "${APT:-}" ] || return 0
    APT=(env DEBIAN_FRONTEND=noninteractive apt-get -qq)
    if [ "$(id -u)" != 0 ]; then
        has sudo || fail "there is no sudo here. As root, run: apt-get install $*"
        say "Running apt-get through sudo."
        APT=(sudo "${APT[@]}")
    fi
    "${APT[@]}" update >&2 || say "apt-get update failed, so trying the package lists as they are."
}

# Installs Debian packages.
apt_install() {
    has apt-get || fail "this needs what Debian calls $*. Install that with your package manager."
    prepare_apt "$@"
    say "Installing $* with apt-get."
    local removed
    removed=$(apt-get -s install --no-install-recommends "$@" 2>/dev/null | awk '$1 == "Remv" { printf " %s", $2 }' || true)
    [ -z "$removed" ] || say "To make room for that, apt-get will remove$removed."
    "${APT[@]}" install -y --no-install-recommends "$@" >&2 || fail "apt-get could not install $*"
}

# install_debian_rust ADVICE PACKAGE...: only Debian has these, so any other system gets the advice.
install_debian_rust() {
    has apt-get && prepare_apt "${@:2}" && apt-cache show "$2" &>/dev/null || fail "$1"
    apt_install "${@:2}"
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
    # rustup can take a minute to fail. While Debian's Rust stands in, it gets one try an hour.
    local failed=$ROOT/target/rustup-has-no-targets
    if [ "${MBAL_TOOLCHAIN:-}" != debian ] && ! { has_debian_rust && [ -n "$(find "$failed" -mmin -60 2>/dev/null)" ]; }; then
        try_rustup target add "$1" && has_target "$1" && return
        say "There is no $1 from rustup."
        mkdir -p "$ROOT/target" && touch "$failed"
    fi
    has_debian_rust || install_debian_rust "no Rust compiler here builds for $1. Get \`rustup target add $1\` to work, and run this again." \
        rustc-web cargo-web rust-web-src rust-web-clippy
    need "$(debian_linker)" binutils-arm-none-eabi
}

need_chip_tools() {
    has cargo || [ ! -x "$HOME/.cargo/bin/cargo" ] || PATH=$HOME/.cargo/bin:$PATH
    need cc gcc libc6-dev
    has cargo || install_debian_rust "there is no cargo. Install Rust with rustup." rustc-web cargo-web ca-certificates
    need_target "$CORTEX_M4F"
    need qemu-system-arm qemu-system-arm
}

need_linters() {
    cargo fmt --version &>/dev/null || try_rustup component add rustfmt ||
        install_debian_rust "there is no rustfmt. Get \`rustup component add rustfmt\` to work." rustfmt-web
    cargo clippy --version &>/dev/null || try_rustup component add clippy ||
        install_debian_rust "there is no clippy. Get \`rustup component add clippy\` to work." rust-web-clippy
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
