//! A controller with an estimator: simulated, on a mock board, exported to C, and replayed from its log.
//!
//! These share one small model, since each new one takes seconds to compile.

use std::fs;

use mbal::estimate::{Estimator, Filter, Loop, Noise, OffsetFree, Prior, Sensors};
use mbal::mpc::{Discrete, Model, Stage, Timing, Weights};
use mbal::{Scalar, Settings};
use mbal_sim::{Log, Run, Simulation};

/// A tank's level, which is read twice. Its unknown is a leak.
#[derive(Clone, Copy)]
pub struct Tank {
    noise: f32,
    delay: f32,
}

pub const TANK: Tank = Tank { noise: 0.02, delay: 0.0 };

impl Model<1, 1> for Tank {
    type Integrator = Discrete;

    fn time_step(&self) -> f32 {
        0.5
    }

    fn dynamics<S: Scalar>(&self, [level]: [S; 1], [flow]: [S; 1], _: Stage) -> [S; 1] {
        [level + flow * 0.5]
    }

    fn weights(&self, _: Stage) -> Weights<1, 1> {
        Weights::new([1.0], [1.0])
    }

    fn timing(&self) -> Timing {
        Timing::new().delay(self.delay)
    }
}

impl Sensors<1, 1, 0, 2, 2> for Tank {
    fn readings<S: Scalar>(&self, [level, _]: [S; 2], _: [S; 1]) -> [S; 2] {
        [level, level * 2.0]
    }

    fn noise(&self) -> Noise<2, 2> {
        Noise::new([self.noise; 2], [0.0, 1e-4])
    }

    fn prior(&self) -> Prior<2> {
        Prior::new([0.0; 2], [1.0; 2])
    }

    fn dynamics_with<S: Scalar>(&self, [level, leak]: [S; 2], u: [S; 1], k: Stage) -> [S; 1] {
        self.dynamics([level], [u[0] - leak], k)
    }
}

type Pilot = Loop<OffsetFree<Tank, f32, 1, 1, 5, 0, 2, 2>, Filter<Tank, f32, 1, 1, 0, 2, 2>>;

pub const fn pilot(tank: Tank) -> Pilot {
    Loop::new(OffsetFree::new(tank, Settings::new()), Filter::new(tank))
}

/// The second sensor is read at every fourth step.
fn leaking(steps: usize) -> Simulation<'static, 1, 1> {
    Simulation::new("tank", [0.0], steps, |[level], [flow]| [level + 0.5 * (flow - 0.3)])
        .targets(|_, _| [1.0])
        .sensors(|step, [level]| [level, if step % 4 == 0 { 2.0 * level } else { f64::NAN }])
        .sensor_noise([0.02; 2], 3)
}

fn estimates(run: &Run) -> Vec<mbal_sim::Estimate> {
    run.steps.iter().map(|step| step.estimate.clone().unwrap()).collect()
}

#[test]
fn a_run_has_its_estimates_in_its_csv_and_its_plot() {
    let (run, folder) =
        (leaking(200).run_loop(&mut pilot(TANK)).unwrap(), tempfile::tempdir().unwrap());
    let last = estimates(&run).pop().unwrap();
    assert!(run.summary().final_error < 0.01, "{}", run.summary());
    assert!((last.state[1] - 0.3).abs() < 3.0 * last.deviations[1] && last.deviations[1] < 1e-3);

    run.write_csv(folder.path().join("run.csv")).unwrap();
    let csv = fs::read_to_string(folder.path().join("run.csv")).unwrap();
    assert!(csv.lines().next().unwrap().ends_with(",microseconds,y0,y1,e0,e1,z0,z1,s0,s1"));
    let ([y, e], [z, s]) = ([last.readings[0], last.innovations[0]], [last.state, last.deviations]);
    assert!(
        csv.ends_with(&format!(",{y:?},,{e:?},,{:?},{:?},{:?},{:?}\n", z[0], z[1], s[0], s[1]))
    );

    run.plot(folder.path().join("run.svg")).unwrap();
    let svg = fs::read_to_string(folder.path().join("run.svg")).unwrap();
    assert!(svg.contains("Unknown z1") && svg.matches("<polygon").count() == 2, "a band for each");
}

#[test]
fn the_sensors_are_the_models_unless_told_and_must_be_as_many() {
    let still = || Simulation::new("tank", [0.25], 1, |x, _: [f64; 1]| x);
    assert_eq!(estimates(&still().run_loop(&mut pilot(TANK)).unwrap())[0].readings, [0.25, 0.5]);
    for (mut simulation, words) in [
        (still().sensors(|_, x| x), "`sensors` gives 1 readings, not 2"),
        (still().sensor_noise([0.1], 0), "`sensor_noise` must be 2 numbers"),
        (still().sensor_noise([0.1, -0.1], 0), "not negative"),
    ] {
        let cause = simulation.run_loop(&mut pilot(TANK)).unwrap_err().cause;
        assert!(cause.contains(words), "{cause}");
    }
}

#[test]
fn a_replay_repeats_the_run_and_shows_wrong_noise() {
    let folder = tempfile::tempdir().unwrap();
    let (csv, svg) = (folder.path().join("run.csv"), folder.path().join("replay.svg"));
    let run = leaking(400).run_loop(&mut pilot(TANK)).unwrap();
    run.write_csv(&csv).unwrap();
    let log = Log::read(&csv).unwrap();
    let replay = log.replay(&mut pilot(TANK).estimator).unwrap();
    assert!(replay.estimates.iter().map(|(_, found)| found).eq(&estimates(&run)));
    replay.plot(&svg).unwrap();
    assert!(fs::read_to_string(svg).unwrap().contains("Innovations of y1"));

    let spread = |noise| {
        let report = log.replay(&mut pilot(Tank { noise, ..TANK }).estimator).unwrap().to_string();
        let row: Vec<_> = report.lines().nth(2).unwrap().split_whitespace().collect();
        assert_eq!(row[..3], ["y0", "400", "0"]);
        row[4].parse::<f64>().unwrap()
    };
    assert!((spread(0.02) - 1.0).abs() < 0.1 && (spread(0.005) - 4.0).abs() < 0.5);
}

#[test]
fn a_replay_allows_for_a_delay() {
    let (tank, file) = (Tank { delay: 0.625, ..TANK }, tempfile::NamedTempFile::new().unwrap());
    let run = leaking(100).delay(0.625).run_loop(&mut pilot(tank)).unwrap();
    run.write_csv(&file).unwrap();
    // Before the log, the input was at rest.
    let text = fs::read_to_string(&file).unwrap();
    let (header, rows) = text.split_once('\n').unwrap();
    let before = format!("0,-1e-9,0,0{}", ",".repeat(header.matches(',').count() - 3));
    fs::write(&file, [header, &before, rows].join("\n")).unwrap();
    let replay = Log::read(&file).unwrap().delay(0.625).replay(&mut pilot(tank).estimator).unwrap();
    for ((_, again), first) in replay.estimates[1..].iter().zip(estimates(&run)) {
        assert!((again.state[1] - first.state[1]).abs() < 1e-5, "{again:?} {first:?}");
    }
}

#[test]
fn a_bad_log_is_named_with_its_line() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let replay = |text: &str| {
        fs::write(&file, text).unwrap();
        Log::read(&file)?.replay(&mut pilot(TANK).estimator)
    };
    let odd =
        replay("\u{feff}\"y1\", note, time,y0,u0\r\n,hello,0,1,0\r\n\r\nnan,,0.7,1,0\r\n").unwrap();
    assert_eq!((odd.estimates.len(), odd.estimates[1].0), (2, 0.7));
    for (text, words) in [
        ("", "it is empty"),
        ("u0,y0,y1\n0,0,0", "no column `time`"),
        ("time,u0,y0,y1", "no rows"),
        ("time,u0,y0\n0,0,0", "[1, 1] columns of inputs"),
        ("time,u0,y0,y1\n0,0,0", "line 2 has 3 cells"),
        ("time,u0,y0,y1\n0,,0,0", "line 2 has `` for `u0`"),
        ("time,u0,y0,y1\n0,0,high,0", "line 2 has `high` for `y0`"),
        ("time,u0,y0,y1\n1,0,0,0\n0,0,0,0", "line 3 goes back in time"),
        ("time,u0,y0,y1\n0,0,0,0\n1e9,0,0,0", "line 3: elapsed must be in seconds"),
    ] {
        let error = replay(text).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_board_flies_from_readings_and_another_tuning_is_refused() {
    use std::os::fd::AsRawFd;

    let on_board_with = |theirs: Pilot| {
        let (wire, far_end) = serial2::SerialPort::pair().unwrap();
        let port = fs::read_link(format!("/proc/self/fd/{}", far_end.as_raw_fd())).unwrap();
        std::thread::spawn(move || {
            let (mut server, mut theirs) =
                (mbal_link::Server::new("tank", "mock", 1, || 0), theirs);
            let mut byte = [0];
            while wire.read_exact(&mut byte).is_ok() {
                server.receive_loop(&mut theirs, byte[0], |reply| wire.write_all(reply).unwrap());
            }
        });
        let mut board = mbal_sim::Board::open(port.to_str().unwrap()).unwrap();
        leaking(20).run_loop_on(&mut board, &mut pilot(TANK))
    };
    let desktop = leaking(20).run_loop(&mut pilot(TANK)).unwrap();
    assert_eq!(on_board_with(pilot(TANK)).unwrap().steps, desktop.steps);

    let mut stale = pilot(TANK);
    stale.estimator.model_mut().noise = 0.021;
    let cause = on_board_with(stale).unwrap_err().cause;
    assert!(cause.contains("was built with another model or other settings"), "{cause}");
}

mbal_c::export_loop!(tank: Pilot = pilot(TANK));

#[test]
#[allow(unsafe_code)]
fn c_steps_from_readings_and_gets_the_estimate() {
    use std::ffi::c_void;
    use std::ptr::null_mut;

    type Handle = *mut u64;
    unsafe extern "C" {
        static tank_mbal_layout: [u32; 5];
        static tank_mbal_sensors: [u32; 2];
        fn tank_init_checked(this: Handle, layout: *const [u32; 5]) -> i32;
        fn tank_get_estimate(this: Handle, estimate: *mut [f32; 9]) -> i32;
        fn tank_step_until(
            this: Handle,
            readings: *const [f32; 2],
            targets: *const f32,
            count: usize,
            stop: *mut c_void,
            context: *mut c_void,
            solution: *mut [f64; 4],
        ) -> i32;
    }
    let (mut ours, mut solution, mut estimate) = (pilot(TANK), [0.0; 4], [0.0; 9]);
    // SAFETY: each pointer is null, or as large as the header says.
    unsafe {
        let mut memory = vec![0; tank_mbal_layout[4] as usize];
        let this = memory.as_mut_ptr();
        assert_eq!((tank_mbal_sensors, tank_get_estimate(this, &mut estimate)), ([2, 2], -2));
        assert_eq!(tank_init_checked(this, &tank_mbal_layout), 0);
        for readings in [[0.1, 0.2], [0.3, f32::NAN], [f32::NAN; 2]] {
            let none = null_mut();
            assert_eq!(tank_step_until(this, &readings, &1.0, 1, none, none, &mut solution), 0);
            let input = solution.as_ptr().cast::<[f32; 1]>().read();
            assert_eq!(input, ours.step(readings, &[[1.0]]).unwrap().input);
        }
        assert_eq!([null_mut(), &raw mut estimate].map(|to| tank_get_estimate(this, to)), [-1, 0]);
    }
    assert_eq!(estimate[..4], [ours.estimator.state(), ours.estimator.deviations()].concat());
    assert!(estimate[4].is_nan() && estimate[8] == 0.5);
}
