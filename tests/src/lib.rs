//! Compiles and runs the manual's examples. The other tests are in `tests/`.

#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
mod readme {}

#[cfg(doctest)]
#[doc = include_str!("../../docs/model.md")]
mod model {}

#[cfg(doctest)]
#[doc = include_str!("../../docs/estimation.md")]
mod estimation {}

#[cfg(doctest)]
#[doc = include_str!("../../docs/dense.md")]
mod dense {}

#[cfg(doctest)]
#[doc = include_str!("../../docs/boards.md")]
mod boards {}
