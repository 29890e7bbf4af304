/* QEMU plugin: instructions and modelled Cortex-M4F cycles between `dbg #1` and `dbg #2`.
 *
 * Timings follow the Cortex-M4 reference manual with zero-wait-state memory, a two-cycle
 * refill after a taken branch, no FPU result stalls and one cycle for any single vmov.
 * It writes `region INSTRUCTIONS CYCLES` for each marked region, and at the end
 * `at ADDRESS CYCLES` for each instruction that ran inside one.
 */
#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The part of QEMU 7.2's plugin interface used here; Debian ships no header for it. */
struct tb;
struct insn;
void qemu_plugin_register_vcpu_tb_trans_cb(uint64_t, void (*)(uint64_t, struct tb *));
void qemu_plugin_register_vcpu_insn_exec_cb(struct insn *, void (*)(unsigned, void *), int, void *);
void qemu_plugin_register_atexit_cb(uint64_t, void (*)(uint64_t, void *), void *);
size_t qemu_plugin_tb_n_insns(const struct tb *);
struct insn *qemu_plugin_tb_get_insn(const struct tb *, size_t);
const void *qemu_plugin_insn_data(const struct insn *);
size_t qemu_plugin_insn_size(const struct insn *);
uint64_t qemu_plugin_insn_vaddr(const struct insn *);
int qemu_plugin_version = 1;

enum { REFILL = 2, START = 1, STOP = 2 };

/* Straight-line instructions with no marker after the first. */
struct run {
    struct run *next;
    uint64_t executions, refills;
    uint32_t start, end, length, cycles;
    int marker;
    struct { uint32_t address, cycles; } insns[];
};

static FILE *out;
static struct run *runs, *previous;
static bool counting;
static uint64_t instructions, cycles;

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

static int marker(const struct insn *insn) {
    const uint16_t *h = qemu_plugin_insn_data(insn);
    bool dbg = qemu_plugin_insn_size(insn) == 4 && h[0] == 0xf3af && (h[1] & 0xfff0) == 0x80f0;
    return dbg ? h[1] & 0xf : 0;
}

static void on_run(unsigned cpu, void *data) {
    struct run *run = data;
    if (run->marker == START) {
        counting = true;
        instructions = cycles = 0;
        previous = NULL;
    } else if (run->marker == STOP && counting) {
        counting = false;
        fprintf(out, "region %" PRIu64 " %" PRIu64 "\n", instructions, cycles);
    }
    if (!counting) return;
    if (previous && previous->end != run->start) {
        previous->refills++;
        cycles += REFILL;
    }
    run->executions++;
    instructions += run->length;
    cycles += run->cycles;
    previous = run;
}

static void on_translate(uint64_t id, struct tb *tb) {
    size_t n = qemu_plugin_tb_n_insns(tb);
    struct run *run = NULL;
    bool transfer = false;
    for (size_t i = 0; i < n; i++) {
        struct insn *insn = qemu_plugin_tb_get_insn(tb, i);
        uint32_t address = qemu_plugin_insn_vaddr(insn), size = qemu_plugin_insn_size(insn);
        if (!run || marker(insn)) {
            run = calloc(1, sizeof *run + n * sizeof run->insns[0]);
            run->next = runs;
            run->start = address;
            run->marker = marker(insn);
            runs = run;
            qemu_plugin_register_vcpu_insn_exec_cb(insn, on_run, 0, run);
        }
        unsigned c = cost(qemu_plugin_insn_data(insn), size, &transfer);
        run->insns[run->length].address = address;
        run->insns[run->length++].cycles = c;
        run->cycles += c;
        run->end = address + size;
    }
}

static void on_exit_(uint64_t id, void *data) {
    for (struct run *run = runs; run; run = run->next)
        for (uint32_t i = 0; run->executions && i < run->length; i++) {
            uint64_t refill = i + 1 == run->length ? REFILL * run->refills : 0;
            fprintf(out, "at %" PRIx32 " %" PRIu64 "\n", run->insns[i].address,
                    run->insns[i].cycles * run->executions + refill);
        }
    fclose(out);
}

int qemu_plugin_install(uint64_t id, const void *info, int argc, char **argv) {
    if (argc != 1 || strncmp(argv[0], "out=", 4) || !(out = fopen(argv[0] + 4, "w"))) return -1;
    qemu_plugin_register_vcpu_tb_trans_cb(id, on_translate);
    qemu_plugin_register_atexit_cb(id, on_exit_, NULL);
    return 0;
}
