//! Takes the desktop's steps again.

use core::hint::black_box;

use mbal::internal::is_real_time;
use mbal::mpc::{Controller, Model};
use semihosting::fs::File;
use semihosting::io::{Read, Write};

use crate::probe::{Stack, in_own_frame, marked};
use crate::tape;

/// Takes the steps that `mbal_sim::Chip` has written down, with its settings, and ends the emulation.
///
/// It is for QEMU, and an image that starts with cortex-m-rt. On a real chip it faults.
// `mbal-sim` knows the image by this symbol.
#[inline(never)]
pub fn replay<M, const NX: usize, const NU: usize, const N: usize, const NC: usize>(
    controller: &mut Controller<M, f32, NX, NU, N, NC>,
) -> !
where
    M: Model<NX, NU, NC>,
{
    semihosting::process::exit(play(black_box(controller)).map_or(1, |()| 0))
}

fn play<M, const NX: usize, const NU: usize, const N: usize, const NC: usize>(
    controller: &mut Controller<M, f32, NX, NU, N, NC>,
) -> Option<()>
where
    M: Model<NX, NU, NC>,
{
    let (steps, answers) =
        (&mut File::open(tape::STEPS).ok()?, &mut File::create(tape::ANSWERS).ok()?);
    let header = tape::header([NX, NU, N, NC]);
    write(answers, &header)?;
    if read(steps)? != header {
        // The desktop says what differs.
        return Some(());
    }
    *controller.settings_mut() = tape::decode(read(steps)?);

    let (mut buffer, stack) = ([[0.0; NX]; N], Stack::watch());
    in_own_frame(|| controller.prepare().ok())?;
    let mut is_first = true;
    while let [word @ (1..)] = read(steps)? {
        let (state, count) = (read(steps)?.map(f32::from_bits), word % tape::CHANGED);
        let targets = buffer.get_mut(..count as usize)?;
        for target in &mut *targets {
            *target = read(steps)?.map(f32::from_bits);
        }
        if const { is_real_time::<M::Integrator>() } {
            if core::mem::take(&mut is_first) {
                in_own_frame(|| controller.prime(state, targets).map(drop).ok())?;
            }
            if word & tape::CHANGED != 0 {
                controller.model_mut();
            }
            if word & tape::ANTICIPATED != 0 {
                in_own_frame(|| controller.anticipate(targets).ok())?;
            }
        }
        let given = black_box((&state, &*targets));
        let (input, iterations) = in_own_frame(|| {
            marked(|| {
                let solution = controller.step(*given.0, given.1).ok()?;
                Some((solution.input, solution.iterations))
            })
        })?;
        write(answers, &input.map(f32::to_bits))?;
        write(answers, &[iterations])?;
    }
    write(answers, &[size_of_val(controller) as u32, stack.depth() as u32])
}

fn read<const COUNT: usize>(file: &mut File) -> Option<[u32; COUNT]> {
    let mut words = [[0; 4]; COUNT];
    file.read_exact(words.as_flattened_mut()).ok()?;
    Some(words.map(u32::from_le_bytes))
}

fn write(file: &mut File, words: &[u32]) -> Option<()> {
    words.iter().try_for_each(|word| file.write_all(&word.to_le_bytes()).ok())
}
