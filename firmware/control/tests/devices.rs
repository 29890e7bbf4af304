//! The encoder and the motor driver, against mock peripherals.

use std::f32::consts::TAU;

use embedded_hal::i2c::{ErrorKind, NoAcknowledgeSource};
use embedded_hal_mock::eh1::{MockError, digital, i2c, pwm};
use mbal_control::devices::{As5600, HBridge, free_i2c_bus};
use mbal_control::{Actuator, Sensor};

fn registers(status: u8, count: u16) -> i2c::Transaction {
    let [high, low] = count.to_be_bytes();
    i2c::Transaction::write_read(0x36, vec![0x0b], vec![status, high, low])
}

#[test]
fn the_encoder_counts_turns_from_its_zero() {
    let mut bus = i2c::Mock::new(&[0, 2048, 3072, 512, 3584].map(|count| registers(0x20, count)));
    let mut encoder = As5600::new(bus.clone(), 512);
    let turns = [[-0.125, 0.0], [-0.625, -1.0], [-0.375, 0.5], [0.0, 0.75], [-0.25, -0.5]];
    for expected in turns {
        assert_eq!(encoder.read(0.5), Ok(expected.map(|turns| turns * TAU)));
    }
    bus.done();
}

#[test]
fn the_encoder_names_its_failures() {
    let absent = ErrorKind::NoAcknowledge(NoAcknowledgeSource::Address);
    let mut bus = i2c::Mock::new(&[
        registers(0x10, 7),
        registers(0x20, 7).with_error(absent),
        registers(0x20, 7).with_error(ErrorKind::Bus),
    ]);
    let mut encoder = As5600::new(bus.clone(), 0);
    assert_eq!(encoder.read(0.0), Err("the encoder sees no magnet"));
    assert_eq!(encoder.read(0.0), Err("the encoder does not answer"));
    assert_eq!(encoder.read(0.0), Err("the encoder's I2C bus failed"));
    bus.done();
}

#[test]
fn a_held_bus_is_clocked_until_it_is_free_or_nine_times() {
    use digital::State::{High, Low};
    let (set, get) = (digital::Transaction::set, digital::Transaction::get);
    for (pulses, at_last) in [(0, High), (3, High), (9, High), (9, Low)] {
        let mut clock = vec![set(High)];
        let mut data = vec![set(High)];
        for _ in 0..pulses {
            data.push(get(Low));
            clock.extend([set(Low), set(High)]);
        }
        data.extend((pulses < 9).then(|| get(High)));
        data.extend([set(Low), set(High), get(at_last)]);

        let (mut clock, mut data) = (digital::Mock::new(&clock), digital::Mock::new(&data));
        let mut pauses = 0;
        assert_eq!(free_i2c_bus(&mut clock, &mut data, || pauses += 1), at_last == High);
        assert_eq!(pauses, 4 + 2 * pulses);
        clock.done();
        data.done();
    }
}

fn driven(level: u16) -> pwm::Mock {
    pwm::Mock::new(&[
        pwm::Transaction::max_duty_cycle(1000),
        pwm::Transaction::set_duty_cycle(level),
    ])
}

#[test]
fn the_bridge_drives_one_side_and_clamps() {
    for (duty, level) in [(0.25, 250), (-0.5, 500), (7.0, 1000), (-1e9, 1000), (f32::NAN, 0)] {
        let mut active = driven(level);
        let mut idle = pwm::Mock::new(&[pwm::Transaction::set_duty_cycle(0)]);
        let (forward, reverse) = if duty < 0.0 { (&idle, &active) } else { (&active, &idle) };
        assert_eq!(HBridge::new(forward.clone(), reverse.clone()).apply([duty]), Ok(()));
        active.done();
        idle.done();
    }
}

#[test]
fn the_bridge_stays_off_if_the_other_side_will_not_turn_off() {
    let failure = MockError::Io(std::io::ErrorKind::Other);
    let mut stuck = pwm::Mock::new(&[pwm::Transaction::set_duty_cycle(0).with_error(failure)]);
    let mut active = driven(0);
    assert!(HBridge::new(active.clone(), stuck.clone()).apply([1.0]).is_err());
    active.done();
    stuck.done();
}

/// A channel that is set to each level in turn. It refuses one that is negative.
fn channel(levels: &[i16]) -> pwm::Mock {
    let transactions = levels.iter().flat_map(|&level| {
        let set = pwm::Transaction::set_duty_cycle(level.unsigned_abs());
        let failure = MockError::Io(std::io::ErrorKind::Other);
        let set = if level < 0 { set.with_error(failure) } else { set };
        [pwm::Transaction::max_duty_cycle(1000), set]
    });
    pwm::Mock::new(&transactions.collect::<Vec<_>>())
}

/// Whether each duty was applied, given the levels that the two channels must get.
fn with_slow_decay<const K: usize>(
    duties: [f32; K],
    forward: &[i16],
    reverse: &[i16],
) -> [bool; K] {
    let (mut forward, mut reverse) = (channel(forward), channel(reverse));
    let mut bridge = HBridge::slow_decay(forward.clone(), reverse.clone());
    let applied = duties.map(|duty| bridge.apply([duty]).is_ok());
    forward.done();
    reverse.done();
    applied
}

#[test]
fn slow_decay_holds_one_side_high_and_brakes_at_zero() {
    let applied = with_slow_decay(
        [0.25, -0.4, 0.0, 7.0, -1e9, f32::NAN],
        &[1000, 600, 1000, 1000, 0, 1000],
        &[750, 1000, 1000, 0, 1000, 1000],
    );
    assert_eq!(applied, [true; 6]);
}

#[test]
fn with_slow_decay_a_stuck_side_is_matched_by_the_other() {
    // The held side sticks, at start-up and later.
    assert_eq!(with_slow_decay([0.5], &[-1000], &[0]), [false]);
    assert_eq!(with_slow_decay([-0.25, 0.5], &[750, -1000], &[1000, 750]), [true, false]);
    // The pulsed side sticks.
    assert_eq!(with_slow_decay([0.25, 0.5], &[1000, 1000, 750], &[750, -500]), [true, false]);
}
