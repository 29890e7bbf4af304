//! A good log gives the same replay, however it was saved.

use std::{fs, io};

use mbal_sim::{Log, Replay};

use crate::estimation::{TANK, pilot};

const CLEAN: &str = "time,note,u0,y0,y1\n0,a,0.5,0.125,\n0.5,b,-1.25,0.25,0.75\n1,c,0,-0.375,\n";

fn replay(bytes: impl AsRef<[u8]>) -> io::Result<Replay> {
    let file = tempfile::NamedTempFile::new()?;
    fs::write(&file, bytes)?;
    Log::read(&file)?.replay(&mut pilot(TANK).estimator)
}

fn states(replay: &Replay) -> Vec<(f64, &[f64])> {
    replay.estimates.iter().map(|(time, estimate)| (*time, &estimate.state[..])).collect()
}

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

#[test]
fn each_way_of_saving_it_gives_the_same_replay() {
    let european = CLEAN.replace(',', ";").replace('.', ",");
    let texts = [
        CLEAN.replace(',', ";"),
        CLEAN.replace(',', "\t"),
        CLEAN.replace(',', ", "),
        CLEAN.replace('\n', "\r"),
        CLEAN.replace('\n', ",\r\n"),
        CLEAN.replace("y1\n", "y1\ns,,l/s,m,m\n"),
        CLEAN.to_uppercase(),
        CLEAN.replace("time", "Time").replace("y0", "Y0"),
        CLEAN.replace(",b,", ",\"one, two\","),
        CLEAN.replace(",b,", ",\"one\ntwo\","),
        CLEAN.replace(",a,", ",\"6 inch,"),
        CLEAN.replace("\n1,", "\n# restarted, at \"1\"\n1,"),
        CLEAN.replace("0.125,", "0.125,N/A"),
        CLEAN.trim_end().to_owned(),
        format!("# {CLEAN}"),
        format!("# made by the logger\n{CLEAN}"),
        format!("Tank log, time, 2 runs\n\n{CLEAN}"),
        format!("sep=;\n{european}"),
        format!("{CLEAN},,,,\n,,,,\n \n"),
        format!("{CLEAN}\0\0\0\0"),
        european.replace(';', "\t"),
    ];
    let encoded = [
        utf16(&format!("\u{feff}{CLEAN}"), u16::to_le_bytes),
        utf16(CLEAN, u16::to_be_bytes),
        CLEAN
            .replace(",b,", ",20 ~C,")
            .bytes()
            .map(|byte| if byte == b'~' { 0xb0 } else { byte })
            .collect(),
    ];
    let clean = replay(CLEAN).unwrap();
    assert_eq!(clean.estimates.len(), 3);
    for bytes in texts.into_iter().map(String::into_bytes).chain(encoded) {
        let text = String::from_utf8_lossy(&bytes);
        let found = replay(&bytes).unwrap_or_else(|error| panic!("{text:?}: {error}"));
        assert_eq!((states(&found), found.cut_line), (states(&clean), None), "{text:?}");
    }
}

#[test]
fn a_last_line_that_is_cut_short_is_left_out_and_named() {
    let (clean, next) = (replay(CLEAN).unwrap(), "1.5,d,-1e-1,nan,-2");
    for length in (1..next.len()).filter(|&length| !next[..length].ends_with("nan,")) {
        let text = format!("{CLEAN}{}", &next[..length]);
        let mut wide = utf16(&text, u16::to_le_bytes);
        wide.push(b'0');
        for found in
            [replay(&text), replay(format!("{text}\0\0")), replay(wide)].map(Result::unwrap)
        {
            assert_eq!((states(&found), found.cut_line), (states(&clean), Some(5)), "{text:?}");
            assert!(found.to_string().contains("The last line, 5, is cut short"));
        }
    }
    assert_eq!(replay("u0,y0,y1,time\n0,0,0,10\n0,0,0,1").unwrap().cut_line, Some(3));
}

#[test]
fn what_is_ambiguous_or_broken_is_named_with_its_line() {
    for (text, words) in [
        (format!("{CLEAN}1.5,d,0\n"), "line 5 has 3 cells"),
        (format!("{CLEAN}1.5,d,high,0"), "line 5 has 4 cells"),
        (format!("a title\n\n{}", CLEAN.replace("-1.25", "x")), "line 5 has `x` for `u0`"),
        (CLEAN.replace("\n1,", "\n#VALUE!,"), "line 4 has `#VALUE!` for `time`"),
        (CLEAN.replace("time,note", "Time,TIME"), "line 1: both `Time` and `TIME`"),
        (CLEAN.replace("-1.25", "\"1,250\""), "line 3 has `1,250`, but line 2 has `0.5`"),
        (
            "time\tu0\ty0\ty1\n0\t1,250\t0\t0\n".into(),
            "line 2 has `1,250`, which may be decimals or thousands",
        ),
    ] {
        let error = replay(&text).unwrap_err().to_string();
        assert!(error.contains(words), "{text:?}: {error}");
    }
}
