//! The arm and the hexacopter, on the emulated chip.

use anyhow::Result;
use mbal_robots::programs::{Arm, Hexacopter, Program};
use mbal_sim::chip::{Emulation, Image};
use mbal_tests::on_host;

fn compare<Q: Program<N, M, P>, const N: usize, const M: usize, const P: usize>(
    emulation: &Emulation,
) -> Result<()> {
    let lines: Vec<_> = emulation.lines("solve").filter(|line| line.is_of(Q::NAME)).collect();
    assert_eq!(lines.len(), Q::STEPS);
    for (line, host) in lines.into_iter().zip(on_host::<Q, N, M, P>()) {
        assert_eq!(line.numbers("x")?, host.point.x.map(f64::from), "{}", line.text);
        assert_eq!((line.status()?, line.value("iterations")?), (host.status, host.iterations));
    }
    Ok(())
}

#[test]
#[ignore = "needs the emulated chip"]
fn the_chip_agrees_with_the_host_bit_for_bit() -> Result<()> {
    let emulation = Emulation::without_meter(&Image::build("dense", &[])?)?;
    emulation.ended_well()?;
    compare::<Arm, 4, 3, 3>(&emulation)?;
    compare::<Hexacopter, 6, 1, 2>(&emulation)
}

#[test]
#[ignore = "needs the emulated chip"]
fn a_method_that_is_not_used_is_not_linked() -> Result<()> {
    let symbols = Image::build("dense", &[])?.symbols()?;
    let linked = |part: &str| symbols.iter().any(|(name, _)| name.contains(part));
    assert!(linked("shifted_log") && linked("second_order"));
    for unused in [
        "rescaling",
        "classical",
        "lagrangian_barrier",
        "modified_barrier",
        "restart",
        "powf",
        "expf",
    ] {
        assert!(!linked(unused), "{unused}");
    }
    Ok(())
}
