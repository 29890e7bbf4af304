"""Each export links under its own flags, and gives Python's bits in QEMU."""

import re
import shutil
import struct

import pytest
from conftest import CHECKOUT, ODD_NAME, output, pendulum, tank

import mbal
from mbal._cargo import CORES

SUPPORT = CHECKOUT / "firmware/c/example/c"
MACHINES = {
    "-mcpu=cortex-m4": ("netduinoplus2", 0x0800_0000, 0x2000_0000),
    "-mcpu=cortex-m7": ("mps2-an500", 0, 0x2000_0000),
    "-mcpu=cortex-m33": ("mps2-an505", 0x1000_0000, 0x3800_0000),
}
# From each board's Arduino core.
BOARDS = {
    "imxrt1062/fpv5-d16-hard": "-mcpu=cortex-m7 -mfloat-abi=hard -mfpu=fpv5-d16",
    "cortex-m4/fpv4-sp-d16-hard": "-mcpu=cortex-m4 -mfpu=fpv4-sp-d16 -mfloat-abi=hard",
    "cortex-m4": "-mcpu=cortex-m4 -mfpu=fpv4-sp-d16 -mfloat-abi=hard",
    "cortex-m33": "-mcpu=cortex-m33 -march=armv8-m.main+fp+dsp -mfloat-abi=softfp -mcmse",
}
MAIN = """
#include "emulator.h"
#include "rover.h"

static rover_controller controller;

int main(void) {
    float state[1] = {-3}, target[1] = {1};
    float good[ROVER_PARAMETERS] = ROVER_FIRST_PARAMETERS, bad[ROVER_PARAMETERS] = {-1, 9};
    rover_solution solution;
    if (good[0] != 3 || good[1] != 4 || ROVER_PERIOD != 0.5f) fail("the header's numbers");
    good[0] = 0.5f, good[1] = 1;
    if (rover_init(&controller) < 0) fail(rover_error(&controller));
    for (int i = 0; i < 20; i++) {
        if (i == 10 && rover_set_parameters(&controller, good) != MBAL_OK) fail("a good change");
        if (i == 15 && rover_set_parameters(&controller, bad) != MBAL_INVALID) fail("a bad change");
        if (rover_step(&controller, state, target, 1, &solution) < 0) fail(rover_error(&controller));
        print_bits(solution.input, 1);
        state[0] = solution.states[0][0];
    }
    return 0;
}
"""


def gcc_flags(flags):
    _, flash, ram = MACHINES.get(flags.split()[0], ("", 0, 0x2000_0000))
    common = "-mthumb -O2 -Wall -Wextra -Werror -ffreestanding -fno-exceptions -nostdlib"
    link = [f"-Wl,--defsym=flash_origin={flash},--defsym=ram_origin={ram}", f"-Wl,-T,{SUPPORT}/emulator.ld"]
    return [*flags.split(), *common.split(), f"-I{SUPPORT}"], link


def emulate(flags, image):
    machine = MACHINES.get(flags.split()[0], ["mps2-an385"])[0]
    options = "-nographic -monitor none -serial none -semihosting-config enable=on,target=native"
    text = output("qemu-system-arm", "-M", machine, *options.split(), "-kernel", image, timeout=120)
    return re.findall("^[0-9a-f]{8}$", text, re.MULTILINE)


def bits(controller, state, target, steps):
    for _ in range(steps):
        solution = controller.step(state, target)
        state[:] = solution.states[0]
        yield struct.pack(">f", solution.input[0]).hex()


@pytest.mark.parametrize(
    "core", [pytest.param(core, marks=[pytest.mark.slow] * (core != "cortex-m4f")) for core in CORES]
)
def test_c_built_by_cmake_gives_pythons_bits(tmp_path, core):
    controller = mbal.Controller(tank(), horizon=5, settings=mbal.Settings(budget=2, tolerance=0.01))
    controller.set_parameters(**{"weight": 3, ODD_NAME: 4})
    # The emulator's start-up code includes rover.h.
    mbal.export_c(controller, tmp_path / "a folder $(with) signs", core=core, name="rover")
    (tmp_path / "main.c").write_text(MAIN)
    (tmp_path / "CMakeLists.txt").write_text(
        'cmake_minimum_required(VERSION 3.13)\nproject(firmware C)\nadd_subdirectory("exported here")\n'
        f'add_executable(firmware main.c "{SUPPORT}/emulator.c")\n'
        "target_link_libraries(firmware PRIVATE mbal::rover c gcc)\n"
    )
    (tmp_path / "a folder $(with) signs").rename(tmp_path / "exported here")
    flags, link = map(" ".join, gcc_flags(CORES[core].gcc_flags))
    options = dict(SYSTEM_NAME="Generic", C_COMPILER="arm-none-eabi-gcc", C_FLAGS=flags, EXE_LINKER_FLAGS=link)
    options |= dict(TRY_COMPILE_TARGET_TYPE="STATIC_LIBRARY")
    output("cmake", "-B", "build", *(f"-DCMAKE_{name}={value}" for name, value in options.items()), cwd=tmp_path)
    output("cmake", "--build", tmp_path / "build")

    state = [-3]
    expected = list(bits(controller, state, 1, 10))
    controller.set_parameters(**{"weight": 0.5, ODD_NAME: 1})
    assert emulate(flags, tmp_path / "build/firmware") == [*expected, *bits(controller, state, 1, 10)]


def sketches(library, folder):
    """What the example of a library called rover prints, for each board."""
    for place, board in BOARDS.items():
        flags, link = gcc_flags(board)
        gcc = ["arm-none-eabi-gcc", *flags, f"-I{library}/src"]
        output(*gcc, "-Dmbal_panic=unused_panic", "-c", SUPPORT / "emulator.c", cwd=folder)
        arduino = CHECKOUT / "host-sim/python/tests/arduino/Arduino.h"
        sketch = ["-include", arduino, "-x", "c++", library / "examples/Control/Control.ino"]
        output(*gcc, "-c", *sketch, "-o", "sketch.o", cwd=folder)
        objects = ["emulator.o", "sketch.o", f"-L{library}/src/{place}", "-lrover"]
        output(*gcc, *link, "-Wl,--gc-sections", *objects, "-o", "sketch.elf", cwd=folder)
        yield emulate(board, folder / "sketch.elf")


@pytest.mark.slow
def test_the_sketch_gives_pythons_bits_for_each_board(tmp_path):
    controller = mbal.Controller(pendulum(), horizon=20, settings=mbal.Settings(budget=1))
    library = mbal.export_arduino(controller, tmp_path / "Rover")
    assert "- 1: x_1\n * Inputs:\n * - 0: u\n" in (library / "src/rover.h").read_text()
    assert "precompiled=true" in (library / "library.properties").read_text()
    assert list(sketches(library, tmp_path)) == [list(bits(controller, [0.1, 0], [0, 0], 10))] * len(BOARDS)


TWO = """
#include "emulator.h"
#include "other.h"
#include "rover.h"

static rover_controller rover;
static other_controller other;

int main(void) {
    float state[2] = {-3, 0}, target[2] = {1, 0}, unbounded[OTHER_PARAMETERS] = OTHER_FIRST_PARAMETERS;
    rover_solution first;
    other_solution second;
    if (rover_init(&rover) < 0 || other_init(&other) < 0) fail("set-up");
    if (other_set_parameters(&other, unbounded) != MBAL_OK) fail("an infinite bound");
    unbounded[0] = unbounded[1];
    if (other_set_parameters(&other, unbounded) != MBAL_INVALID) fail("an infinite weight");
    rover_step(&rover, state, target, 1, &first);
    other_step(&other, state, target, 1, &second);
    print_bits(first.input, 1);
    print_bits(second.input, 1);
    return 0;
}
"""


@pytest.mark.slow
def test_two_exports_link_whole_and_keep_their_own_arithmetic(controller, tmp_path):
    other, board = mbal.Controller(tank(), horizon=5), CORES["cortex-m0plus"].gcc_flags
    other.set_parameters(**{ODD_NAME: float("inf")})
    for name, exported in (("rover", controller), ("other", other)):
        folder = mbal.export_c(exported, tmp_path / name, core="cortex-m0plus")
        options = "--target=elf32-littlearm", "-gj", "--defined-only"
        offered = output("arm-none-eabi-nm", *options, folder / f"lib/lib{name}.a").split()
        assert all(symbol.startswith(f"{name}_") or symbol.endswith(".o:") for symbol in offered)
    (tmp_path / "main.c").write_text(TWO)
    flags, link = gcc_flags(board)
    # The Pico SDK sends these to its ROM. Here they lead nowhere, so a call to one would not link.
    wraps = [f"-Wl,--wrap=__aeabi_f{name}" for name in ("add", "sub", "mul", "div", "cmplt", "cmpun")]
    libraries = ["-Wl,--whole-archive", "rover/lib/librover.a", "other/lib/libother.a", "-Wl,--no-whole-archive", "-lc"]
    parts = ["-Irover/include", "-Iother/include", "main.c", SUPPORT / "emulator.c", *libraries]
    output("arm-none-eabi-gcc", *flags, *link, *wraps, "-Wl,--gc-sections", *parts, "-o", "main.elf", cwd=tmp_path)
    expected = [*bits(controller, [-3, 0], [1, 0], 1), *bits(other, [-3], 1, 1)]
    assert emulate(board, tmp_path / "main.elf") == expected


def test_no_name_hides_a_header_that_the_c_library_uses(controller, tmp_path):
    standard = (
        "assert complex ctype errno fenv inttypes limits locale math setjmp signal stdio stdlib string time wchar"
    )
    (tmp_path / "all.c").write_text("".join(f"#include <{name}.h>\n" for name in standard.split()))
    for compiler in ("cc", "arm-none-eabi-gcc"):
        used = re.findall(r"/(?:include|newlib)/([a-z][a-z0-9_]*)\.h", output(compiler, "-M", tmp_path / "all.c"))
        assert "math" in used
        for name in used:
            with pytest.raises(mbal.ModelError, match="cannot name an export"):
                mbal.export_c(controller, tmp_path / "out", core="no core", name=name)


def test_the_cores_are_the_manuals():
    rows = re.findall(r"^\| Cortex-.* \| `(.*)` \| `(.*)` \| `(.*)` \|$", (CHECKOUT / "docs/c.md").read_text(), re.M)
    assert rows == [(core.target, core.cpu, core.gcc_flags) for core in CORES.values()]


@pytest.mark.parametrize("name", ["../up", "a b", "a;b", 'a"', "1st", "Arm", "", "arm\n", "mbal", "mbal_c"])
def test_a_name_that_is_not_plain_is_refused(controller, tmp_path, name):
    with pytest.raises(mbal.ModelError, match="cannot name an export"):
        mbal.export_c(controller, tmp_path / "out", core="cortex-m4f", name=name)
    assert not list(tmp_path.iterdir())


def test_other_mistakes_leave_the_disk_alone(controller, tmp_path):
    with pytest.raises(FileExistsError, match="left as it is"):
        mbal.export_arduino(controller, tmp_path)
    with pytest.raises(mbal.ModelError, match="one of 'cortex-m0plus'"):
        mbal.export_c(controller, tmp_path / "arm", core="m4")
    with pytest.raises(mbal.ModelError, match="'match' cannot name"):
        mbal.export_rust(controller, tmp_path / "match", start=[0, 0], target=[0, 0])
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_the_rust_project_passes_its_test_and_gives_pythons_first_input(tmp_path, monkeypatch):
    controller = mbal.Controller(pendulum(period=0.025), horizon=20, settings=mbal.Settings(budget=2))
    mbal.export_rust(controller, tmp_path / "my-arm", start=[0.25, 0], target=[0, 0])
    project = shutil.move(tmp_path / "my-arm", tmp_path / "moved")
    monkeypatch.setenv("CARGO_TARGET_DIR", str(CHECKOUT / "target/python/project"))
    assert "1 passed" in output("cargo", "test", cwd=project)
    output("cargo", "run", cwd=project)
    header, first, *_, last = (line.split(",") for line in (project / "run.csv").read_text().splitlines())
    found = struct.pack(">f", float(first[header.index("u0")])).hex()
    assert [found] == list(bits(controller, [0.25, 0], [0, 0], 1)) and abs(float(last[header.index("x0")])) < 0.01
    output("cargo", "build", "--release", "--bin", "serial", cwd=project / "firmware")
    output("cargo", "run", "--", "qemu", cwd=project)
    on_chip = (project / "run.csv").read_text().splitlines()[-1].split(",")
    assert on_chip[header.index("u0")] == last[header.index("u0")]
