//! The format, and the board's answers to good and bad requests.

use mbal::mpc::{Bounds, Controller, LinearPlant, Model, RealTime, Stage, Weights};
use mbal::nalgebra::{Matrix2, Vector2};
use mbal::{Scalar, Settings};
use mbal_link::Server;
use mbal_link::wire::{self, Floats, FrameError, Identity, MAX_FRAME, Refusal, Reply, Request};

const START_OF_VERSION_2: &[u8] = b"\x00\x04\x02\x44\x01\x05\xca\x03\xc5\xe5\x00";

type Cart = Controller<LinearPlant<2, 1>, f32, 2, 1, 5>;

fn cart(limit: f32, settings: Settings) -> Cart {
    let weights = Weights::new([10.0, 1.0], [0.1]).change([1.0]);
    let (a, b) = (Matrix2::new(0.0, 1.0, 0.0, 0.0), Vector2::new(0.0, 1.0));
    let plant = LinearPlant::continuous(a, b, 0.1, weights);
    Controller::new(plant.bounds(Bounds::new().input([-limit], [limit])), settings)
}

/// A board: it takes bytes, and gives back the bytes of its replies.
fn board(settings: Settings) -> impl FnMut(&[u8]) -> Vec<u8> {
    let (mut controller, mut now) = (cart(9.0, settings), u32::MAX - 10);
    let mut server = Server::new("cart", "mock", 1000, move || {
        now = now.wrapping_add(7);
        now
    });
    move |bytes| {
        let mut replies = Vec::new();
        for &byte in bytes {
            server.receive(&mut controller, byte, |reply| replies.extend(reply));
        }
        replies
    }
}

fn request(sequence: u32, request: Request<'_>) -> Vec<u8> {
    wire::encode(sequence, &request, &mut [0; MAX_FRAME]).unwrap().to_vec()
}

fn step(sequence: u32, state: &[f32], targets: &[f32]) -> Vec<u8> {
    let [state, targets] = [state, targets]
        .map(|values| values.iter().flat_map(|x| x.to_le_bytes()).collect::<Vec<_>>());
    request(sequence, Request::Step { state: Floats(&state), targets: Floats(&targets) })
}

fn reply(frame: Vec<u8>) -> Reply<'static> {
    wire::decode(frame[1..frame.len() - 1].to_vec().leak()).unwrap().1
}

/// The expected bytes were worked out apart from this crate, with zlib's CRC-32.
#[test]
fn version_1_keeps_its_bytes() {
    assert_eq!(request(5, Request::Start), b"\x00\x04\x01\x44\x05\x05\x20\x69\x1c\x93\x00");
    const STEP: &[u8] =
        b"\x00\x07\x01\x44\xac\x02\x01\x04\x01\x04\x80\x3f\x04\x01\x01\x06\xc0\x23\xad\x13\x88\x00";
    assert_eq!(step(300, &[1.0], &[-2.0]), STEP);
}

#[test]
fn a_board_steps_as_the_desktop_does_and_a_repeat_is_not_solved_again() {
    let (mut board, mut local) = (board(Settings::new()), cart(9.0, Settings::new()));
    for _ in 0..2 {
        local.reset();
        let started =
            Reply::Started { controller: Identity::of("cart", &local), board: "mock", hertz: 1000 };
        assert_eq!(reply(board(&request(1, Request::Start))), started);
        for sequence in 2..5 {
            let answer = board(&step(sequence, &[0.5, 0.0], &[0.0; 2]));
            assert_eq!(board(&step(sequence, &[0.5, 0.0], &[0.0; 2])), answer);
            let Reply::Step { input, status, cycles, .. } = reply(answer) else {
                panic!("no step")
            };
            let expected = local.step([0.5, 0.0], &[[0.0; 2]]).unwrap();
            assert_eq!(input.array(), Some(expected.input));
            assert_eq!((status, cycles), (expected.status.name(), 7));
        }
    }
}

#[test]
fn no_flipped_bit_gets_through() {
    let frame = step(2, &[0.5, 0.0], &[1.0; 6]);
    for bit in 8..8 * (frame.len() - 1) {
        let mut damaged = frame.clone();
        damaged[bit / 8] ^= 1 << (bit % 8);
        for piece in damaged.split_mut(|&byte| byte == 0) {
            assert_eq!(wire::decode::<Request>(piece), Err(FrameError::Corrupt), "bit {bit}");
        }
    }
}

#[test]
fn bad_requests_are_refused_and_the_run_goes_on() {
    let mut board = board(Settings::new());
    let good = step(2, &[0.5, 0.0], &[0.0; 2]);
    assert_eq!(reply(board(&good)), Reply::Refused(Refusal::OutOfSequence));
    let started = board(&request(1, Request::Start));
    assert_eq!(board(&started), [], "its own echo");
    for (bytes, why) in [
        (b"hello\r\n\0".to_vec(), Refusal::Corrupt),
        ([vec![1; 3 * MAX_FRAME], vec![0]].concat(), Refusal::Corrupt),
        (START_OF_VERSION_2.to_vec(), Refusal::Version),
        (step(9, &[0.5, 0.0], &[0.0; 2]), Refusal::OutOfSequence),
        (step(2, &[0.5], &[0.0; 2]), Refusal::WrongSize),
        (step(2, &[0.5, 0.0], &[0.0; 3]), Refusal::WrongSize),
    ] {
        assert_eq!(reply(board(&bytes)), Reply::Refused(why));
    }
    assert!(matches!(reply(board(&good)), Reply::Step { .. }));
    assert_eq!(
        reply(board(&step(3, &[0.5, 0.0], &[]))),
        Reply::Error("targets needs at least one entry")
    );
}

#[test]
fn a_mistake_in_the_settings_is_sent_as_text() {
    let answer = board(Settings::new().tolerance(0.0))(&request(1, Request::Start));
    assert_eq!(reply(answer), Reply::Error("settings.tolerance must be above zero"));
}

#[test]
fn the_fingerprint_follows_the_model_and_the_settings() {
    let print = |cart: &Cart| Identity::of("cart", cart).fingerprint;
    let original = cart(9.0, Settings::new());
    let mut heavier = original.clone();
    heavier.model_mut().b *= 0.99;
    for changed in [heavier, cart(8.0, Settings::new()), cart(9.0, Settings::new().budget(3))] {
        assert_ne!(print(&changed), print(&original));
    }
}

/// A level that follows its flow, by the real-time iteration.
struct Level;

impl Model<1, 1> for Level {
    type Integrator = RealTime;

    fn time_step(&self) -> f32 {
        1.0
    }

    fn dynamics<S: Scalar>(&self, [level]: [S; 1], [flow]: [S; 1], _: Stage) -> [S; 1] {
        [level + flow]
    }

    fn weights(&self, _: Stage) -> Weights<1, 1> {
        Weights::new([1.0], [1.0])
    }
}

#[test]
fn a_real_time_controller_is_primed_before_each_runs_first_step() {
    let [mut served, mut local] =
        [(); 2].map(|()| Controller::<_, f32, 1, 1, 5>::new(Level, Settings::new()));
    let mut server = Server::new("level", "mock", 1000, || 0);
    let mut ask = |bytes: Vec<u8>| {
        let mut answer = Vec::new();
        bytes
            .iter()
            .for_each(|&byte| server.receive(&mut served, byte, |sent| answer.extend(sent)));
        reply(answer)
    };
    for level in [1.0, -4.0] {
        assert!(matches!(ask(request(1, Request::Start)), Reply::Started { .. }));
        local.reset();
        local.prime([level], &[[0.0]]).unwrap();
        let Reply::Step { input, status, .. } = ask(step(2, &[level], &[0.0])) else {
            panic!("no step")
        };
        assert_eq!(
            (input.array(), status),
            (Some(local.step([level], &[[0.0]]).unwrap().input), "tracking")
        );
    }
}
