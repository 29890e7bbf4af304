//! Copies the code and the constants to RAM, where `memory.x` has them run.

/// The reset handler calls this first. No Rust can run yet, since all of it is what is being copied.
#[unsafe(naked)]
#[unsafe(no_mangle)]
#[unsafe(link_section = ".copier")]
extern "C" fn __pre_init() {
    core::arch::naked_asm!(
        "ldr r0, =_ram_code_start",
        "ldr r1, =_ram_code_end",
        "ldr r2, =_ram_code_source",
        "2: ldm r2!, {{r3}}",
        "stm r0!, {{r3}}",
        "cmp r0, r1",
        "blo 2b",
        "dsb",
        "isb",
        "bx lr",
        ".ltorg",
    )
}
