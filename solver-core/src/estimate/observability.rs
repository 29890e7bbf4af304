//! Whether the sensors can tell the unknowns from the states, and from each other.
//!
//! They cannot if some change to the unknowns, with a steady change to the states, leaves every
//! rate and every reading as it was. A parameter such as drag shows only in motion, so the change
//! must stay hidden at several points. A state cannot jump when the input does, so at each point the
//! same change must stay hidden under several inputs.

use super::elimination::{Columns, Equation, Variables, eliminate};
use super::sensors::Sensors;
use super::system::System;
use crate::unroll::{rolled, tabulate};
use crate::{Error, Fault, Real};

const WANTED: &str = "one that the sensors can tell from the states and the other unknowns";

/// The inputs that are tried at each point.
const INPUTS: usize = 3;

/// An irregular change of about a tenth, or none for the first probe.
fn varied<T: Real>(value: T, probe: usize, index: usize) -> T {
    let angle = probe as f32 * (1.7 + 2.3 * index as f32);
    value + (T::ONE + value.abs()) * (0.1 * Real::sin_cos(angle).0).into()
}

/// Leaves out the rates of the states that lead to no reading, since a change in those stays hidden.
fn drop_unseen<T: Real, const NZ: usize, const NU: usize>(
    rates: &mut [Equation<T, NZ, NU>],
    readings: &[Equation<T, NZ, NU>],
) {
    let mut seen = readings.iter().fold(0, |seen, reading| seen | reading.states_in_it());
    let is_seen = |seen: u32, i: usize| seen >> (i % 32) & 1 == 1;
    for _ in 0..rates.len() {
        for (i, rate) in rates.iter().enumerate() {
            seen |= if is_seen(seen, i) { rate.states_in_it() } else { 0 };
        }
    }
    for (_, rate) in rates.iter_mut().enumerate().filter(|(i, _)| !is_seen(seen, *i)) {
        *rate = Equation::ZERO;
    }
}

impl<M, const NX: usize, const NU: usize, const NC: usize, const NY: usize, const NZ: usize>
    System<M, NX, NU, NC, NY, NZ>
where
    M: Sensors<NX, NU, NC, NY, NZ>,
{
    /// Names the first unknown that is hidden near `start`. One that is known for good is left out.
    #[inline(never)]
    pub(super) fn check_unknowns<T: Real>(
        &self,
        start: &[T; NZ],
        deviations: &[T; NZ],
    ) -> Result<(), Error> {
        let (process, rest) = (self.0.noise().process, self.rest::<T>());
        let is_sought = |j: &usize| *j >= NX && (deviations[*j] > T::ZERO || process[*j] > 0.0);
        // What the earlier probes have shown: of the unknowns, and of the states at this point.
        let mut found = [Equation::<T, NZ, NU>::ZERO; NZ];
        let (mut hidden, units) = (None, Variables { z: [T::ONE; NZ], ..Variables::ZERO });
        for probe in 0..INPUTS * (NZ - NX + 3) {
            for equation in &mut found {
                let is_stale =
                    probe % INPUTS == 0 && equation.states_in_it().trailing_zeros() < NX as u32;
                *equation = if is_stale { Equation::ZERO } else { *equation };
            }
            let z =
                tabulate(|i| if i < NX { varied(start[i], probe / INPUTS, i) } else { start[i] });
            let u = tabulate(|i| varied(rest[i], probe, NX + i));
            let rates = &mut self.drift(&z, &u);
            let readings = &mut self.reading_equations(&z, &u);
            let mut all = rates.iter_mut().chain(&mut *readings);
            // A probe outside the model's domain shows nothing.
            if !all.all(|equation| equation.balance(&units).is_finite()) {
                continue;
            }
            drop_unseen(rates, readings);
            hidden = None;
            for j in rolled::<NZ>().filter(|j| *j < NX || is_sought(j)) {
                let column = Columns::of_states(1 << (j % 32));
                if !eliminate(&mut [rates, readings, &mut found], column) && j >= NX {
                    hidden = hidden.or(Some(j - NX));
                }
            }
            if hidden.is_none() {
                break;
            }
            let new =
                rates.iter().chain(&*readings).filter(|equation| equation.pivot_for.is_some());
            found
                .iter_mut()
                .filter(|old| old.pivot_for.is_none())
                .zip(new)
                .for_each(|(old, new)| *old = *new);
            found.iter_mut().for_each(|equation| equation.pivot_for = None);
        }
        hidden.map_or(Ok(()), |j| Err(Error::new("unknowns", Fault::OutOfRange(WANTED)).at(j)))
    }

    #[inline(never)]
    fn reading_equations<T: Real>(&self, z: &[T; NZ], u: &[T; NU]) -> [Equation<T, NZ, NU>; NY] {
        let sensors = &self.sense(z, u);
        let mut equations = [Equation::ZERO; NY];
        for i in rolled::<NY>().filter(|&i| self.uses(i)) {
            let entries = equations[i].states.iter_mut().zip(sensors[i].slopes);
            entries.for_each(|(entry, slope)| entry.value = slope);
        }
        equations
    }
}
