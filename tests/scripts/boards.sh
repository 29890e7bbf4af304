# shellcheck shell=bash
# The steps of ./run test for the boards, the other cores, the C export and the published crates.

CORTEX_M33=thumbv8m.main-none-eabihf

need_board_tools() {
    for target in thumbv6m-none-eabi thumbv7m-none-eabi thumbv8m.main-none-eabi "$CORTEX_M33"; do
        need_target "$target"
    done
    has_target "$CORTEX_M33" || need /usr/bin/clippy-driver rust-web-clippy
    need arm-none-eabi-gcc gcc-arm-none-eabi
    [ -f "$(arm-none-eabi-gcc -print-file-name=libm.a)" ] || apt_install libnewlib-arm-none-eabi
}

# lint FOLDER TARGET ARGS...
lint() {
    (cd "$1" && RUSTC_WRAPPER=$ROOT/tests/scripts/clippy-support CLIPPY_ARGS=-Dwarnings \
        chip_cargo clippy "${@:2}" --locked -- -D warnings)
}

step_lint_firmware() {
    # The smallest scenario, and the one that the tests build.
    local -x MBAL_SCENARIO=rover
    lint firmware/emulated "$CORTEX_M4F" --features tinympc,kalman-peers
    lint firmware/c/example "$CORTEX_M4F"
    lint firmware/boards/stm32f405 "$CORTEX_M4F" --bins --examples
    lint firmware/boards/mps2 "$CORTEX_M4F"
    lint firmware/boards/rp2350 "$CORTEX_M33"
    lint firmware/boards/mps2 "$CORTEX_M33" --example rp2350-halt --features rp2350-halt
}

# Every board's images link.
step_boards() {
    local -x MBAL_SCENARIO=rover
    (cd firmware/boards/stm32f405 && chip_cargo build "$CORTEX_M4F" --locked --bins --examples)
    (cd firmware/boards/rp2350 && chip_cargo build "$CORTEX_M33" --locked)
    (cd firmware/boards/mps2 && chip_cargo build "$CORTEX_M4F" --locked)
}

# Cargo silently leaves some files out of a package, so compare each with its folder.
step_package() {
    cargo package --workspace --exclude mbal-tests --locked --allow-dirty --no-verify --quiet
    local packaged
    packaged=$(cargo package --package mbal-sim --allow-dirty --list)
    (cd host-sim && find src template -type f) | while read -r file; do
        grep -qxF "$file" <<<"$packaged" || fail "host-sim/$file is missing from the mbal-sim package"
    done
}

# Installs mbal-sim as its users do: from the last commit, and from the packages.
step_install() {
    step_package
    local outside patches=() crate
    outside=$(mktemp -d)
    local packages=${CARGO_TARGET_DIR:-$ROOT/target}/package
    local -x CARGO_TARGET_DIR=$ROOT/target/install
    for crate in "$packages"/*.crate; do
        tar -xzf "$crate" -C "$outside"
        crate=$(basename "$crate" .crate)
        [[ $crate =~ ^mbal-(sim|control|stm32f405) ]] ||
            patches+=(--config "patch.crates-io.${crate%-*}.path='$outside/$crate'")
    done
    (
        cd "$outside"
        cargo install --root from-git --locked --git "file://$ROOT" mbal-sim
        cargo install --root from-packages --path mbal-sim-[0-9]* "${patches[@]}"
        cp "$ROOT/docs/problems/can.toml" .
        for program in from-{git,packages}/bin/mbal-sim; do
            "$program" run rover --plot rover.svg
            "$program" solve can.toml
            "$program" new "arm-${program%%/*}"
        done
    )
    rm -r "$outside"
}
