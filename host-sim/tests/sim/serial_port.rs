//! `run --on serial:PORT` against a mock board on a pseudo-terminal, over a wire that misbehaves.
#![cfg(target_os = "linux")]

use std::fs;
use std::os::fd::AsRawFd;
use std::process::{Command, Output, Stdio};
use std::time::Duration;

use mbal::Settings;
use mbal::mpc::Controller;
use mbal_link::Server;
use mbal_robots::scenarios::Scenario;
use mbal_robots::scenarios::cartpole::Exact as Cartpole;
use serial2::SerialPort;

/// What goes wrong with one request.
#[derive(Clone, Copy, PartialEq)]
enum Mishap {
    None,
    DamagedRequest,
    DamagedReply,
    LostReply,
    DoubledReply,
    Answer(&'static [u8]),
    Echo,
    Reset,
    Unplugged,
}

struct Flown {
    succeeded: bool,
    printed: String,
    /// The CSV's rows, without the header.
    rows: Vec<String>,
}

impl Flown {
    #[track_caller]
    fn failed_with(&self, words: &str, steps_saved: usize) {
        assert!(!self.succeeded && self.printed.contains(words), "{}", self.printed);
        assert_eq!(self.rows.len(), steps_saved);
    }
}

/// Runs the command line, and calls `meanwhile` until it ends.
fn run(arguments: &[&str], mut meanwhile: impl FnMut()) -> Flown {
    let folder = tempfile::tempdir().unwrap();
    let mut child = Command::new(env!("CARGO_BIN_EXE_mbal-sim"))
        .current_dir(&folder)
        .args(["run", "--csv", "run.csv"])
        .args(arguments)
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    while child.try_wait().unwrap().is_none() {
        meanwhile();
    }
    let Output { status, stdout, stderr } = child.wait_with_output().unwrap();
    let csv = fs::read_to_string(folder.path().join("run.csv")).unwrap_or_default();
    Flown {
        succeeded: status.success(),
        printed: String::from_utf8([stdout, stderr].concat()).unwrap(),
        rows: csv.lines().skip(1).map(str::to_owned).collect(),
    }
}

fn without_board(arguments: &[&str]) -> Flown {
    run(arguments, || std::thread::sleep(Duration::from_millis(5)))
}

/// Flies against a board that serves `cartpole`. `mishap` gets each request's number, from 0.
fn with_board(arguments: &[&str], mishap: impl Fn(usize) -> Mishap) -> Flown {
    let (mut wire, far_end) = SerialPort::pair().unwrap();
    wire.set_read_timeout(Duration::from_millis(20)).unwrap();
    let port = fs::read_link(format!("/proc/self/fd/{}", far_end.as_raw_fd())).unwrap();
    let mut controller = Controller::<_, f32, 4, 1, 20>::new(Cartpole::MODEL, Settings::new());
    let power_on = || {
        let mut cycles = 0;
        Server::new("cartpole", "mock board", 2_000_000, move || {
            cycles += 500;
            cycles
        })
    };
    let (mut server, mut request, mut requests, mut plugged) =
        (power_on(), Vec::new(), 0, Some(wire));
    run(&[arguments, &["--on", &format!("serial:{}", port.display())]].concat(), || {
        let mut byte = [0];
        let Some(wire) = plugged.as_ref().filter(|wire| wire.read(&mut byte).is_ok()) else {
            return;
        };
        request.extend(byte);
        if byte != [0] || request.len() == 1 {
            return;
        }
        let (mut request, mishap) = (std::mem::take(&mut request), mishap(requests));
        requests += 1;
        match mishap {
            Mishap::DamagedRequest => request[3] ^= 0x10,
            Mishap::Reset => server = power_on(),
            _ => {}
        }
        let mut reply = Vec::new();
        for &byte in &request {
            server.receive(&mut controller, byte, |frame| reply.extend(frame));
        }
        match mishap {
            Mishap::DamagedReply => reply[9] ^= 0x01,
            Mishap::LostReply => reply.clear(),
            Mishap::DoubledReply => reply = reply.repeat(2),
            Mishap::Answer(bytes) => reply = bytes.to_vec(),
            Mishap::Echo => reply = request,
            Mishap::Unplugged => return plugged = None,
            _ => {}
        }
        wire.write_all(&reply).unwrap();
    })
}

fn from_request(first: usize, mishap: Mishap) -> Flown {
    with_board(&["cartpole"], |request| if request < first { Mishap::None } else { mishap })
}

#[test]
fn a_bad_wire_changes_nothing_in_the_run() {
    let flown = with_board(&["cartpole"], |request| match request {
        0 => Mishap::Answer(b"booting\r\n"),
        3 | 4 => Mishap::DamagedRequest,
        8 => Mishap::DamagedReply,
        12 => Mishap::LostReply,
        16 => Mishap::DoubledReply,
        _ => Mishap::None,
    });
    assert!(
        flown.succeeded && flown.printed.contains("cartpole (mock board,"),
        "{}",
        flown.printed
    );
    assert!(flown.printed.contains("had to be sent again"), "{}", flown.printed);
    let with_board_times: Vec<_> =
        without_board(&["cartpole"]).rows.iter().map(|row| format!("{row}250")).collect();
    assert_eq!(flown.rows, with_board_times);
}

#[test]
fn a_board_that_falls_silent_leaves_the_run_so_far() {
    from_request(6, Mishap::LostReply).failed_with("after 5 tries: it is silent", 5);
}

#[test]
fn a_reset_or_a_pulled_cable_leaves_the_run_so_far() {
    from_request(8, Mishap::Reset).failed_with("step 7: the board has lost this run", 7);
    from_request(3, Mishap::Unplugged).failed_with("was closed or unplugged", 2);
}

#[test]
fn a_wire_that_never_works_is_diagnosed() {
    from_request(0, Mishap::Answer(b"\xf8\x80\0\x78\0")).failed_with("Check the baud rate", 0);
    from_request(0, Mishap::Echo).failed_with("the port echoes", 0);
    from_request(2, Mishap::DamagedRequest).failed_with("requests reach it damaged", 1);
}

#[test]
fn the_wrong_firmware_is_named() {
    let sound = |_| Mishap::None;
    with_board(&["rover"], sound)
        .failed_with("for `cartpole`, not `rover`: flash it with `MBAL_SCENARIO=rover", 0);
    with_board(&["cartpole", "--preset", "realtime"], sound)
        .failed_with("another model or other settings", 0);
    let of_version_2 = b"\x00\x03\x02\x42\x07\x03\x01\x9e\x57\xd5\xd1\x00";
    from_request(0, Mishap::Answer(of_version_2)).failed_with("speaks version 2 of the link", 0);
}

#[test]
fn a_port_that_cannot_be_used_is_named() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("notes.txt");
    fs::write(&file, "keep").unwrap();
    for (place, words) in [
        ("serial:".to_owned(), "serial:PORT"),
        ("serial:absent".to_owned(), "cannot open absent as a serial port"),
        ("serial:absent@fast".to_owned(), "`fast` is not a baud rate"),
        (format!("serial:{}", file.display()), "as a serial port"),
    ] {
        without_board(&["cartpole", "--on", &place]).failed_with(words, 0);
    }
    assert_eq!(fs::read_to_string(file).unwrap(), "keep");
    without_board(&["cartpole", "--on", "serial:absent", "--precision", "f64"])
        .failed_with("in f32", 0);
}
