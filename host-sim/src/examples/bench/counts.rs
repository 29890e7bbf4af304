//! The recorded counts, and the check that none has risen.
//!
//! A count is exact for one compiler and differs a little between compilers, so the record names
//! the one that made it.

use std::collections::BTreeMap;
use std::fs;
use std::io::ErrorKind;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};

use super::Benchmark;
use crate::Tally;
use crate::examples::checkout;

/// The rise that is allowed, in per cent.
const ALLOWED: u64 = 3;
/// The same for a compiler that has no record, against the highest count that any other has.
const ALLOWED_FOR_ANOTHER_COMPILER: u64 = 15;

/// Each count by its name.
type Counts = BTreeMap<String, u64>;
/// The counts by the compiler's version.
type Record = BTreeMap<String, Counts>;

impl Benchmark {
    /// Fails if a count has risen, and otherwise says what it compared.
    pub fn check(&self) -> Result<String> {
        let verdict = compare(&self.counts(), &self.compiler, &read()?)?;
        Ok(if self.has_cycles() { verdict } else { verdict + " No cycles were checked." })
    }

    pub(super) fn record_counts(&self) -> Result<()> {
        let record = Record::from([(self.compiler.clone(), self.counts())]);
        Ok(crate::write_file(&path()?, (serde_json::to_string_pretty(&record)? + "\n").as_bytes())?)
    }

    fn counts(&self) -> Counts {
        let mut counts = Counts::new();
        let mut add = |name: &str,
                       [iterations, work @ ..]: [Option<Tally>; 4],
                       memory: [u64; 2]| {
            for (what, tally) in ["instructions", "cycles", "flash cycles"].into_iter().zip(work) {
                let both = tally
                    .into_iter()
                    .flat_map(|tally| [("mean", tally.mean), ("worst", tally.worst)]);
                counts.extend(
                    both.map(|(which, count)| (format!("{name}: {which} {what}"), count as u64)),
                );
            }
            counts.extend(iterations.map(|tally| {
                (format!("{name}: {ITERATIONS}"), (100.0 * tally.mean).round() as u64)
            }));
            counts.insert(format!("{name}: RAM"), memory.iter().sum());
        };
        for flown in &self.flights {
            let run = &flown.summary;
            add(
                &flown.name(),
                [Some(run.iterations), run.instructions, run.cycles, run.flash_cycles],
                flown.memory,
            );
        }
        for (kind, cases) in [
            ("horizon", &self.horizons[..]),
            ("states", &self.states),
            ("dense", &self.dense),
            ("filter", self.filters.get(..1).unwrap_or_default()),
            ("window", &self.windows),
        ] {
            for case in cases {
                add(
                    &format!("{kind} {}", case.name),
                    [Some(case.iterations), case.instructions, case.cycles, case.flash_cycles],
                    case.memory,
                );
            }
        }
        counts.extend(
            self.flights.iter().map(|flown| (format!("{}: flash", flown.name()), flown.flash)),
        );
        counts
    }
}

/// The one count that no compiler changes, since the arithmetic is the same to the bit.
const ITERATIONS: &str = "iterations in 100 solves";

fn path() -> Result<PathBuf> {
    Ok(checkout()?.join("docs/counts.json"))
}

fn read() -> Result<Record> {
    let path = path()?;
    let record = match fs::read_to_string(&path) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Record::new()),
        text => text.and_then(|text| Ok(serde_json::from_str(&text)?)),
    };
    record.with_context(|| format!("cannot read {}", path.display()))
}

fn compare(counts: &Counts, compiler: &str, record: &Record) -> Result<String> {
    let own = record.get(compiler);
    let mut faults = Vec::new();
    for (name, &count) in counts {
        let recorded = match own {
            Some(own) => own.get(name),
            None => record.values().filter_map(|counts| counts.get(name)).max(),
        };
        let allowed = if own.is_some() || name.ends_with(ITERATIONS) {
            ALLOWED
        } else {
            ALLOWED_FOR_ANOTHER_COMPILER
        };
        match recorded {
            Some(&recorded) if 100 * count <= (100 + allowed) * recorded => {}
            Some(recorded) => {
                faults.push(format!("{name} rose from {recorded} to {count}, by over {allowed}%"))
            }
            None => faults.push(format!("{name} has no record")),
        }
    }
    ensure!(
        faults.is_empty(),
        "{}\nIf that is meant, run `./run figures` and commit the result.",
        faults.join("\n")
    );
    let total = counts.len();
    Ok(match own {
        Some(_) => format!("None of {total} counts is more than {ALLOWED}% above its record."),
        None => format!(
            "rustc {compiler} has no record. None of {total} counts is more than \
             {ALLOWED_FOR_ANOTHER_COMPILER}% above other compilers', and no iteration count more than {ALLOWED}%."
        ),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check(name: &str, count: u64, compiler: &str) -> Result<String> {
        let recorded = |count| Counts::from([("cycles".into(), count), (ITERATIONS.into(), 1000)]);
        let record = Record::from([("1.0".into(), recorded(1000)), ("1.1".into(), recorded(2000))]);
        compare(&Counts::from([(name.into(), count)]), compiler, &record)
    }

    #[test]
    fn a_rise_of_over_three_per_cent_fails_and_is_named() {
        assert!(check("cycles", 500, "1.0").is_ok());
        assert!(check("cycles", 1030, "1.0").is_ok());
        let error = check("cycles", 1031, "1.0").unwrap_err().to_string();
        assert!(error.contains("cycles rose from 1000 to 1031"), "{error}");
    }

    #[test]
    fn a_count_with_no_record_fails() {
        assert!(check("flash", 1, "1.0").unwrap_err().to_string().contains("flash has no record"));
    }

    #[test]
    fn another_compiler_gets_room_for_its_code_but_none_for_iterations() {
        assert!(check("cycles", 2300, "2.0").unwrap().contains("2.0 has no record"));
        assert!(check("cycles", 2301, "2.0").is_err());
        assert!(check(ITERATIONS, 1031, "2.0").is_err());
    }
}
