//! The quadrotor that flies from its sensors, on the emulated chip.

use mbal_sim::wind;

#[test]
#[ignore = "needs the emulated chip"]
fn the_chip_and_the_host_agree_to_the_bit() {
    let (chip, host) = (wind::on_qemu(2).unwrap(), wind::on_host(2).unwrap());
    assert_eq!(chip.steps.len(), host.steps.len());
    for (chip, host) in chip.steps.iter().zip(&host.steps) {
        let [a, b] =
            [chip, host].map(|step| (&step.state, &step.input, &step.estimate, step.status));
        assert_eq!(a, b);
    }
}
