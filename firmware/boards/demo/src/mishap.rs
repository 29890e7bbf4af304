//! Goes wrong on purpose, to check a board's halt.

use core::hint::black_box;

/// What [`strike`] does: 0 panics, 1 faults and 2 overflows the stack. With 3 more, each happens in
/// the middle of a log. The tests change it in the built image.
#[unsafe(no_mangle)]
static MBAL_MISHAP: u8 = 3;

/// Logs `before`, and then goes wrong.
pub fn strike() -> ! {
    // SAFETY: a static is valid to read.
    let choice = unsafe { core::ptr::read_volatile(&MBAL_MISHAP) };
    defmt::println!("before");
    let mishap = Mishap(choice % 3);
    if choice < 3 {
        mishap.happen();
    } else {
        defmt::println!("during {}", mishap);
    }
    loop {
        defmt::println!("after");
    }
}

/// Calls itself until the stack runs out.
#[inline(never)]
pub fn overflow_the_stack() {
    let mut frame = [0u8; 200];
    if black_box(&mut frame)[0] == 0 {
        overflow_the_stack();
    }
    black_box(&frame);
}

struct Mishap(u8);

impl Mishap {
    fn happen(&self) {
        match self.0 {
            0 => panic!("on purpose"),
            // SAFETY: an undefined instruction only faults.
            1 => unsafe { core::arch::asm!("udf #0") },
            _ => overflow_the_stack(),
        }
    }
}

impl defmt::Format for Mishap {
    fn format(&self, _: defmt::Formatter<'_>) {
        self.happen();
    }
}
