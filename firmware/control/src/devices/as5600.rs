//! A magnetic encoder on I²C.

use core::f32::consts::TAU;

use embedded_hal::i2c::{Error, ErrorKind, I2c};

use crate::Sensor;

const ADDRESS: u8 = 0x36;
/// The raw angle's two registers follow this one, so one read gets all three.
const STATUS: u8 = 0x0b;
const MAGNET_DETECTED: u8 = 1 << 5;
const COUNTS_A_TURN: i32 = 4096;
const RADIANS_A_COUNT: f32 = TAU / COUNTS_A_TURN as f32;

/// An AS5600 encoder, whose state is `[angle, rate]` in radians and radians a second.
///
/// The angle starts within ±π and then counts whole turns, provided that the shaft moves less than
/// half a turn between reads. The rate is the mean since the last read, and zero at the first.
///
/// Its DIR pin must not float. Tied to ground, the angle rises as the magnet turns clockwise, seen
/// from above the chip. Tied to VDD, it falls.
#[derive(Debug)]
pub struct As5600<I> {
    i2c: I,
    zero: u16,
    position: Option<i32>,
}

impl<I: I2c> As5600<I> {
    /// An encoder whose raw reading, from 0 to 4095, is `zero` at the angle 0.
    pub const fn new(i2c: I, zero: u16) -> Self {
        Self { i2c, zero, position: None }
    }

    /// The encoder as a sensor of the angle alone, for an estimator.
    pub const fn angle_only(self) -> As5600Angle<I> {
        As5600Angle(self)
    }

    fn raw_angle(&mut self) -> Result<u16, &'static str> {
        let mut registers = [0; 3];
        self.i2c.write_read(ADDRESS, &[STATUS], &mut registers).map_err(|error| {
            match error.kind() {
                ErrorKind::NoAcknowledge(_) => "the encoder does not answer",
                _ => "the encoder's I2C bus failed",
            }
        })?;
        let [status, high, low] = registers;
        if status & MAGNET_DETECTED == 0 {
            return Err("the encoder sees no magnet");
        }
        Ok(u16::from_be_bytes([high, low]))
    }
}

impl<I: I2c> Sensor<2> for As5600<I> {
    fn read(&mut self, elapsed: f32) -> Result<[f32; 2], &'static str> {
        let count = i32::from(self.raw_angle()?) - i32::from(self.zero);
        let before = self.position.unwrap_or(0);
        let moved = shortest_way(count.wrapping_sub(before));
        let position = before.wrapping_add(moved);
        let has_history = self.position.replace(position).is_some() && elapsed > 0.0;
        let rate = if has_history { moved as f32 / elapsed } else { 0.0 };
        Ok([position as f32 * RADIANS_A_COUNT, rate * RADIANS_A_COUNT])
    }
}

/// An [`As5600`] that gives only its angle. Rounding to counts has a deviation of 0.00044 radians.
#[derive(Debug)]
pub struct As5600Angle<I>(As5600<I>);

impl<I: I2c> Sensor<1> for As5600Angle<I> {
    fn read(&mut self, elapsed: f32) -> Result<[f32; 1], &'static str> {
        self.0.read(elapsed).map(|[angle, _]| [angle])
    }
}

/// The same turn of the shaft, as at most half a revolution.
fn shortest_way(counts: i32) -> i32 {
    counts.wrapping_add(COUNTS_A_TURN / 2).rem_euclid(COUNTS_A_TURN) - COUNTS_A_TURN / 2
}
