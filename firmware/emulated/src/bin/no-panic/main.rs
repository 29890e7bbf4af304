//! Calls all of `mbal`, with every number hidden from the compiler. It is built and never run.
//!
//! The linker keeps `a_panic_is_reachable` only if some path leads to the panic handler, and a test
//! looks for it. The feature `planted-panic` adds one such path, to show that the test can fail.
#![no_std]
#![no_main]

mod dense;
mod estimate;
mod mpc;

use core::hint::black_box;

#[cortex_m_rt::entry]
fn main() -> ! {
    loop {
        if cfg!(feature = "planted-panic") {
            black_box([0u8; 2][black_box(2)]);
        } else {
            mpc::exercise();
            estimate::exercise();
            dense::exercise::<f32>();
            dense::exercise::<f64>();
        }
    }
}

/// A value that could be any of its type, for all that the compiler knows.
fn any<V: Default>() -> V {
    black_box(V::default())
}

/// An array that could hold anything.
fn anys<V: Copy + Default, const D: usize>() -> [V; D] {
    black_box([V::default(); D])
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    a_panic_is_reachable()
}

#[inline(never)]
fn a_panic_is_reachable() -> ! {
    loop {
        black_box(0xdead_u16);
    }
}
