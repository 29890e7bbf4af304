/* QEMU plugin: instructions and modelled Cortex-M4F cycles between `dbg #1` and `dbg #2`.
 *
 * Ideal cycles follow the Cortex-M4 reference manual with zero-wait-state memory, a two-cycle
 * refill after a taken branch, no FPU result stalls and one cycle for any single vmov.
 *
 * Flash cycles model an STM32F405 at 168 MHz, from documents and with no fitted constant:
 * - Flash (RM0090 3.5): one 16-byte read at a time with five wait states, a prefetch of the next line,
 *   and LRU caches of 64 lines for code and 8 for constants, both empty when a region starts.
 * - Core (reference manual 3.3.2, jnk0le's F407 measurements): a refill of one to four cycles, and one
 *   cycle more for a fresh address, an indexed store, a load after a store or after a load from another
 *   memory block, and three misaligned wide instructions in a row.
 * - FPU (reference manual 7.2.3, GCC's cortex-m4-fpu.md): a result used at once costs a cycle, except as
 *   an addend, and integer instructions overlap multiply-accumulates, divisions and roots.
 * So they can be fewer than ideal cycles. They are within -11% to +6% of published F405 timings of TinyMPC
 * and OSQP, but flash waits are under 3% of those: the cost of long straight-line code is unchecked.
 *
 * It writes `region INSTRUCTIONS CYCLES FLASH_CYCLES` for each marked region, and at the end
 * `at ADDRESS FLASH_CYCLES` for each instruction that ran inside one. `dbg #3` ends the emulation.
 */
#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The part of QEMU's plugin interface used here, from 7.2 to 10; Debian ships no header for it. */
struct info { const char *target; int oldest_version, version; };
struct tb;
struct insn;
void qemu_plugin_register_vcpu_tb_trans_cb(uint64_t, void (*)(uint64_t, struct tb *));
void qemu_plugin_register_vcpu_insn_exec_cb(struct insn *, void (*)(unsigned, void *), int, void *);
void qemu_plugin_register_vcpu_mem_cb(struct insn *, void (*)(unsigned, uint32_t, uint64_t, void *), int, int, void *);
void qemu_plugin_register_atexit_cb(uint64_t, void (*)(uint64_t, void *), void *);
size_t qemu_plugin_tb_n_insns(const struct tb *);
struct insn *qemu_plugin_tb_get_insn(const struct tb *, size_t);
void qemu_plugin_insn_data(void); /* see `encoding` */
size_t qemu_plugin_insn_size(const struct insn *);
uint64_t qemu_plugin_insn_vaddr(const struct insn *);
int qemu_plugin_version = INTERFACE; /* from meter.rs, since no one value suits every QEMU */

enum { REFILL = 2, START = 1, STOP = 2, HALT = 3, SP = 13, PC = 15, ANY_ACCESS = 3 };
enum { WAIT_STATES = 5, LINE = 16, CODE_LINES = 64, DATA_LINES = 8, FLASH_END = 0x10000000, SRAM2 = 0x2001c000 };
enum { FLASH_LINES = (1 << 20) / LINE };
enum { AHEAD = 8 }; /* bytes: the core's three-word queue holds this instruction and two words more */

/* One instruction in flash cycles. It holds the core for `cycles` and the FPU for `fpu`, pays `refill`
 * if it branches, and has cost `spent` so far. */
struct step {
    uint32_t address, size, cycles, fpu, refill;
    bool stalls, pipelined;
    uint64_t spent;
};

/* Straight-line instructions with no marker after the first. */
struct run {
    struct run *next;
    uint32_t start, end, length, cycles;
    int marker;
    struct step steps[];
};

static int interface;
static FILE *out;
static struct run *runs, *previous;
static struct step *pending; /* the first step of `previous` that is not yet timed */
static bool counting;
static uint64_t instructions, cycles;

/* An LRU cache. Its slots form a ring in which the oldest follows the newest, and `slot_of` says where each line of
 * the flash was last put, so that nothing is searched. */
struct cache {
    uint32_t lines[CODE_LINES];
    uint8_t newer[CODE_LINES], older[CODE_LINES], newest, slot_of[FLASH_LINES];
};
static struct cache code_cache, data_cache;

/* `now` counts flash cycles. The core last asked for `line`, has it at `arrives`, and last used memory `block`. */
static struct {
    uint32_t line, prefetched, block;
    uint64_t now, arrives, flash_idle, fpu_idle;
} chip;

static uint64_t later(uint64_t a, uint64_t b) { return a > b ? a : b; }

static void empty(struct cache *cache, unsigned size) {
    for (unsigned slot = 0; slot < size; slot++) {
        cache->lines[slot] = UINT32_MAX;
        cache->newer[slot] = (slot + 1) % size;
        cache->older[slot] = (slot + size - 1) % size;
    }
}

static bool holds(const struct cache *cache, uint32_t line) {
    return cache->lines[cache->slot_of[line % FLASH_LINES]] == line;
}

/* Says whether a cache held a line, and makes that line its newest. */
static bool touch(struct cache *cache, uint32_t line) {
    bool held = holds(cache, line);
    uint8_t newest = cache->newest, oldest = cache->newer[newest];
    uint8_t slot = held ? cache->slot_of[line % FLASH_LINES] : oldest;
    if (slot != newest && slot != oldest) {
        cache->newer[cache->older[slot]] = cache->newer[slot];
        cache->older[cache->newer[slot]] = cache->older[slot];
        cache->older[slot] = newest;
        cache->newer[slot] = oldest;
        cache->newer[newest] = cache->older[oldest] = slot;
    }
    cache->lines[slot] = line;
    cache->newest = cache->slot_of[line % FLASH_LINES] = slot;
    return held;
}

/* Says when a flash read asked for at `time` delivers. */
static uint64_t read_flash(uint64_t time) {
    chip.flash_idle = later(time, chip.flash_idle) + WAIT_STATES + 1;
    return chip.flash_idle - 1;
}

/* Prefetched lines are cached too. RM0090 suggests not, but OSQP then comes out 30% slower than it is. */
static inline void fetch(uint32_t line) {
    if (line == chip.line) return;
    chip.line = line;
    chip.arrives = later(chip.now, chip.arrives);
    if (line >= FLASH_END / LINE || touch(&code_cache, line)) return;
    chip.arrives = line == chip.prefetched ? later(chip.arrives, chip.flash_idle - 1) : read_flash(chip.arrives);
}

/* Once the core has its line, the flash goes on to the next unless that is cached. */
static inline void prefetch(void) {
    if (chip.now < chip.arrives || chip.prefetched == chip.line + 1 || chip.line >= FLASH_END / LINE) return;
    chip.prefetched = chip.line + 1;
    if (!holds(&code_cache, chip.prefetched)) read_flash(chip.arrives);
}

static inline void spend(struct step *step, uint64_t until) {
    step->spent += until - chip.now;
    chip.now = until;
    prefetch();
}

/* Times the pending steps before `end`. */
static void advance(struct step *end) {
    for (; pending < end; pending++) {
        uint32_t last = pending->address + pending->size - 1;
        if (chip.line < last / LINE) fetch(last / LINE);
        if (chip.line == last / LINE) spend(pending, later(chip.now, chip.arrives));
        fetch((last + AHEAD) / LINE);
        uint64_t start = pending->fpu ? later(chip.now, chip.fpu_idle + pending->stalls) : chip.now;
        if (pending->fpu) chip.fpu_idle = start + pending->fpu;
        spend(pending, start + pending->cycles);
    }
}

static void on_access(unsigned cpu, uint32_t info, uint64_t address, void *data) {
    struct step *step = data;
    if (!counting) return;
    uint32_t block = (address >> 28) + (address >= SRAM2);
    advance(step + 1);
    if (address < FLASH_END && !touch(&data_cache, address / LINE)) spend(step, read_flash(chip.now));
    if (step->pipelined && block != chip.block) spend(step, chip.now + 1);
    chip.block = block;
}

/* `result` is the register that the last FPU instruction computed, if it was arithmetic, or else -1. */
static bool stalls(const uint16_t *h, size_t size, int *result) {
    unsigned a = h[0], b = size == 4 ? h[1] : 0, operation = (a >> 4) & 0xb;
    int last = *result, d = (b >> 12) << 1 | (a >> 6 & 1), n = (a & 0xf) << 1 | (b >> 7 & 1);
    int m = (b & 0xf) << 1 | (b >> 5 & 1);
    if ((a & 0xfc00) != 0xec00) return false;
    *result = -1;
    if ((b & 0x0f00) != 0x0a00) return false;
    if ((a & 0xff30) == 0xed00) return last == d;                 /* vstr */
    if ((a & 0xff00) != 0xee00) return false;
    if (b & 0x10) return (a & 0xf0) == 0x10 && last == n;         /* vmov to a core register */
    if (operation != 0xb) {
        *result = d;
        return last == n || last == m;
    }
    if (!(b & 0x40)) return false;                                /* vmov of an immediate */
    if ((a & 0xe) == 4) return last == d || (!(a & 1) && last == m); /* vcmp */
    if ((a & 0xf) >= 7 || ((a & 0xf) == 1 && (b & 0x80))) *result = d; /* vcvt, vsqrt */
    return last == m;
}

/* `transfer` says whether the last instruction was a single load or store: those pipeline. */
static unsigned cost(const uint16_t *h, size_t size, bool *transfer) {
    unsigned a = h[0], b = size == 4 ? h[1] : 0, single = *transfer ? 1 : 2;
    *transfer = false;
    if (size == 2) {
        if (a >= 0x4800 && a < 0xa000) {
            bool load = (a >> 12) == 5 ? ((a >> 9) & 7) >= 3 : a & 0x800;
            *transfer = true;
            return load ? single : 1;
        }
        if ((a & 0xf600) == 0xb400) return 1 + __builtin_popcount(a & 0x1ff); /* push, pop */
        if ((a & 0xf000) == 0xc000) return 1 + __builtin_popcount(a & 0xff);  /* ldm, stm */
        return 1;
    }
    if ((a & 0xfc00) == 0xec00 && (b & 0x0e00) == 0x0a00) {
        if ((a & 0xffe0) == 0xec40) return 2; /* vmov, two core registers */
        if ((a & 0xff20) == 0xed00) {         /* vldr, vstr */
            *transfer = true;
            return single + ((b >> 8) & 1);
        }
        if ((a & 0xfe00) == 0xec00) return 1 + (b & 0xff); /* vldm, vstm, vpush, vpop */
        if (b & 0x10) return 1;                            /* vmov, vmrs */
        switch ((a >> 4) & 0xb) {
        case 0x0: case 0x1: case 0x9: case 0xa: return 3; /* vmla, vfma and their negations */
        case 0x8: return 14;                              /* vdiv */
        case 0xb: return (a & 0xf) == 1 && (b & 0xc0) == 0xc0 ? 14 : 1; /* vsqrt */
        default: return 1;
        }
    }
    if ((a & 0xfe40) == 0xe800) return 1 + __builtin_popcount(b); /* ldm, stm */
    if ((a & 0xfe40) == 0xe840) return (a & 0x0120) ? 3 : 2;      /* ldrd, strd; tbb, ldrex */
    if ((a & 0xfe00) == 0xf800) {
        *transfer = true;
        return (a & 0x10) ? single : 1;
    }
    if ((a & 0xffd0) == 0xfb90) return 7; /* sdiv, udiv take 2 to 12 */
    return 1;
}

/* The kind of single transfer, and masks of the core registers that form an address and that are written. */
struct use { enum { OTHER, LOAD, STORE, INDEXED_STORE } kind; unsigned address, writes; };

static struct use use(unsigned a, unsigned b, size_t size) {
    unsigned low = 1 << (a & 7), base = 1 << (a >> 3 & 7), high = 1 << (a >> 8 & 7), n = 1 << (a & 0xf);
    if (size == 2) {
        if (a >> 11 == 5 || a >> 7 == 0x85 || a >> 6 == 0x108) return (struct use){0}; /* cmp, cmn, tst */
        if (a < 0x2000 || a >> 10 == 0x10 || (a & 0xf700) == 0xb200) return (struct use){OTHER, 0, low};
        if (a < 0x4000 || a >> 12 == 0xa) return (struct use){OTHER, 0, high};
        if (a < 0x4800) return (struct use){OTHER, 0, a & 0x100 ? 0 : low << (a >> 4 & 8)}; /* add, mov */
        if (a < 0x5000) return (struct use){LOAD, 0, high};
        if (a < 0x5600) return (struct use){INDEXED_STORE, base | 1 << (a >> 6 & 7), 0};
        if (a < 0x6000) return (struct use){LOAD, base | 1 << (a >> 6 & 7), low};
        if (a < 0x9000) return a & 0x800 ? (struct use){LOAD, base, low} : (struct use){STORE, base, 0};
        if (a < 0xa000) return a & 0x800 ? (struct use){LOAD, 1 << SP, high} : (struct use){STORE, 1 << SP, 0};
        if (a >> 8 == 0xb0) return (struct use){OTHER, 0, 1 << SP};
        if ((a & 0xf600) == 0xb400) return (struct use){OTHER, 1 << SP, 0}; /* push, pop */
        return (struct use){OTHER, a >> 12 == 0xc ? high : 0, 0};           /* ldm, stm */
    }
    if ((a & 0xfe00) == 0xf800) {
        bool modes = !(a & 0x80) && (a & 0xf) != PC, indexed = modes && !(b & 0x800);
        unsigned address = n | indexed << (b & 0xf), back = modes && (b & 0x900) == 0x900 ? n : 0;
        if (a & 0x10) return (struct use){LOAD, address, back | 1 << (b >> 12)};
        return (struct use){indexed ? INDEXED_STORE : STORE, address, back};
    }
    if ((a & 0xff20) == 0xed00) return (struct use){a & 0x10 ? LOAD : STORE, n, 0};            /* vldr, vstr */
    if ((a & 0xfa00) == 0xe800) return (struct use){OTHER, (a & 0xffe0) == 0xec40 ? 0 : n, 0}; /* several words */
    bool computes = (a & 0xee00) == 0xea00 || (a >> 11 == 0x1e && !(b & 0x8000));
    return (struct use){OTHER, 0, computes << (b >> 8 & 0xf) & ~(1 << PC)};
}

/* What the instructions before this one left in the pipeline. */
struct history { struct use use; int result, misaligned; };

static struct step plan(const uint16_t *h, uint32_t address, size_t size, unsigned ideal, struct history *past) {
    unsigned a = h[0], b = size == 4 ? h[1] : 0;
    struct use this = use(a, b, size), last = past->use;
    bool direct = size == 2 ? a >= 0xd000 || (a & 0xf500) == 0xb100 : a >> 11 == 0x1e; /* b, bl, cbz */
    struct step step = {address, size, ideal, .refill = direct ? 1 : this.address ? 3 : 2,
                        .stalls = stalls(h, size, &past->result)};
    if (this.address & last.writes) step.cycles += last.kind != LOAD || this.kind != OTHER;
    else if (last.kind == LOAD) step.pipelined = ideal < cost(h, size, &(bool){false});
    else step.cycles += this.kind == INDEXED_STORE || (this.kind == LOAD && last.kind != OTHER);
    past->use = this;
    past->misaligned = size == 4 && address % 4 ? past->misaligned + 1 : 0;
    step.cycles += past->misaligned == 3;
    if ((a & 0xfc00) == 0xec00) step.fpu = step.cycles;
    if (a >> 8 == 0xee && ideal > 1) step.cycles = 1; /* vfma, vdiv and the like finish in the background */
    return step;
}

/* Copies an instruction's halfwords. From version 3 of the interface, QEMU does the copying. */
static void encoding(const struct insn *insn, uint16_t *h, size_t size) {
    void (*volatile data)(void) = qemu_plugin_insn_data;
    if (interface >= 3) ((size_t (*)(const struct insn *, void *, size_t))data)(insn, h, size);
    else memcpy(h, ((const void *(*)(const struct insn *))data)(insn), size);
}

static int marker(const uint16_t *h, size_t size) {
    bool dbg = size == 4 && h[0] == 0xf3af && (h[1] & 0xfff0) == 0x80f0;
    return dbg ? h[1] & 0xf : 0;
}

static void on_run(unsigned cpu, void *data) {
    struct run *run = data;
    if (run->marker == HALT) {
        fputs("The image halted, after a stack overflow, a fault or a panic.", stderr);
        exit(1);
    }
    if (counting) advance(previous->steps + previous->length);
    if (run->marker == START) {
        counting = true;
        instructions = cycles = 0;
        memset(&chip, 0, sizeof chip);
        empty(&code_cache, CODE_LINES);
        empty(&data_cache, DATA_LINES);
        previous = NULL;
    } else if (run->marker == STOP && counting) {
        counting = false;
        fprintf(out, "region %" PRIu64 " %" PRIu64 " %" PRIu64 "\n", instructions, cycles, chip.now);
    }
    if (!counting) return;
    if (previous && previous->end != run->start) {
        struct step *branch = pending - 1;
        cycles += REFILL;
        fetch(run->start / LINE);
        spend(branch, later(chip.now, chip.arrives) + branch->refill + (run->start % 4 && run->steps[0].size == 4));
    }
    instructions += run->length;
    cycles += run->cycles;
    previous = run;
    pending = run->steps;
}

static void on_translate(uint64_t id, struct tb *tb) {
    size_t n = qemu_plugin_tb_n_insns(tb);
    struct run *run = NULL;
    bool transfer = false;
    struct history past = {.result = -1};
    for (size_t i = 0; i < n; i++) {
        struct insn *insn = qemu_plugin_tb_get_insn(tb, i);
        uint32_t address = qemu_plugin_insn_vaddr(insn), size = qemu_plugin_insn_size(insn);
        uint16_t h[2] = {0};
        encoding(insn, h, size < sizeof h ? size : sizeof h);
        if (!run || marker(h, size)) {
            run = calloc(1, sizeof *run + n * sizeof run->steps[0]);
            run->next = runs;
            run->start = address;
            run->marker = marker(h, size);
            runs = run;
            qemu_plugin_register_vcpu_insn_exec_cb(insn, on_run, 0, run);
        }
        unsigned c = cost(h, size, &transfer);
        struct step *step = &run->steps[run->length++];
        *step = plan(h, address, size, c, &past);
        qemu_plugin_register_vcpu_mem_cb(insn, on_access, 0, ANY_ACCESS, step);
        run->cycles += c;
        run->end = address + size;
    }
}

static void on_exit_(uint64_t id, void *data) {
    for (struct run *run = runs; run; run = run->next)
        for (struct step *step = run->steps; step < run->steps + run->length; step++)
            if (step->spent) fprintf(out, "at %" PRIx32 " %" PRIu64 "\n", step->address, step->spent);
    fclose(out);
}

int qemu_plugin_install(uint64_t id, const struct info *info, int argc, char **argv) {
    interface = info->version;
    if (argc != 1 || strncmp(argv[0], "out=", 4) || !(out = fopen(argv[0] + 4, "w"))) return -1;
    qemu_plugin_register_vcpu_tb_trans_cb(id, on_translate);
    qemu_plugin_register_atexit_cb(id, on_exit_, NULL);
    return 0;
}
