//! Reading problem files: what expressions mean, and how mistakes are reported.

use std::f64::consts::PI;

use mbal::Status;
use mbal_sim::problem::{MAX_BYTES, MAX_NESTING, Options, Problem};

fn with_objective(objective: &str) -> String {
    format!("minimize = '{objective}'\n[variables]\nx = {{}}\ny = {{}}")
}

fn with_constraint(constraint: &str) -> String {
    format!("minimize = 'x'\nsubject_to = [\n'x >= 0',\n'{constraint}',\n]\n[variables]\nx = {{}}")
}

fn with_variable(fields: &str) -> String {
    format!("minimize = 'x'\n[variables]\nx = {fields}")
}

#[track_caller]
fn assert_mistake(text: &str, line: usize, cause: &str) {
    let mistake = Problem::parse(text).unwrap_err();
    assert!(mistake.line == Some(line) && mistake.cause.contains(cause), "{mistake}");
}

#[test]
fn operators_bind_as_in_mathematics() {
    for (expression, expected) in [
        ("-x^2", -9.0),
        ("-x**2", -9.0),
        ("-2^2", -4.0),
        ("(-x)^2", 9.0),
        ("(-x)^3", -27.0),
        ("y^x^y", 512.0),
        ("y^-x", 0.125),
        ("y^-y^2", 0.0625),
        ("x*-y", -6.0),
        ("x - y - 1", 0.0),
        ("x/y/y", 0.75),
        ("x/y*y", 3.0),
        ("1 + y*x^y", 19.0),
        ("- - x + +y", 5.0),
        ("x − y", 1.0),
        ("1e1 + .5 + 2.E-1 + 3.", 13.7),
        ("-sqrt (x + 1)^3", -8.0),
        ("log(exp(x)) + 4*atan(1)", 3.0 + PI),
    ] {
        let (value, _) = Problem::parse(&with_objective(expression)).unwrap().assess(&[3.0, 2.0]);
        assert!((value - expected).abs() < 1e-12, "{expression} is {value}");
    }
}

#[test]
fn mistakes_in_expressions_have_a_line_and_a_cause() {
    for (constraint, cause) in [
        ("x + z >= 0", "in constraint 2, unknown name `z`"),
        ("abs(x) >= 0", "unknown function `abs`"),
        ("x = 1", "`=` is not allowed; write `==`"),
        ("x > 1", "write `>=`"),
        ("x =< 1", "write `<=`"),
        ("x + 1", "expected `>=`, `<=` or `==` at the end"),
        ("0 <= x <= 1", "write two constraints"),
        ("2x >= 1", "an operator such as `*`"),
        ("(x >= 1", "expected `)`"),
        ("x) >= 1", "a `)` has no `(`"),
        ("x >= ", "expected a number"),
        ("x >= 1,5", "decimals take a point"),
        ("x >= 1.2.3", "`1.2.3` is not a number"),
        ("x >= 1e999", "too large"),
        ("sin x >= 0", "needs brackets"),
    ] {
        assert_mistake(&with_constraint(constraint), 4, cause);
    }
    assert_mistake(&with_objective("x >= 0"), 1, "put it in `subject_to`");
    assert_mistake("minimize = \"\"\"\nx + \\\n  x +\n  z\"\"\"\n[variables]\nx = {}", 4, "`z`");
}

#[test]
fn mistakes_in_the_layout_have_a_line_and_a_cause() {
    for (fields, cause) in [
        ("{ min = 2, max = 1 }", "`x` has its min (2.0) above its max (1.0)"),
        ("{ min = inf }", "the min of `x` cannot be inf"),
        ("{ start = nan }", "the start of `x` cannot be NaN"),
        ("{ start = '1' }", "must be a number"),
        ("{ lower = 1 }", "unknown key `lower`"),
        ("1.0", "a table like"),
        ("{ start = }", "not valid TOML"),
        ("{ start\u{a0}= 1 }", "no-break space"),
    ] {
        assert_mistake(&with_variable(fields), 3, cause);
    }
    assert_mistake("maximize = 'x'", 1, "unknown key `maximize`");
    assert_mistake("[variables]\nx = {}\nminimize = 'x'", 3, "must come before `[variables]`");
    assert_mistake("minimize = 'x'\n[variables]", 2, "there are no variables");
    assert!(Problem::parse("").unwrap_err().cause.contains("`variables` is missing"));
}

#[test]
fn files_as_other_systems_save_them_read_the_same() {
    let text =
        "minimize = '(é - 3)**2'\nsubject_to = ['é ≤ 2']\n[variables]\n'é' = { start = 1 }\n";
    let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("saved.toml");
    let forms: [Vec<u8>; 5] = [
        marked.clone().into(),
        text.replace('\n', "\r").into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
    ];
    for bytes in forms {
        std::fs::write(&path, bytes).unwrap();
        let problem = Problem::read(&path).unwrap();
        assert_eq!((problem.name.as_str(), problem.assess(&[5.0])), ("saved", (4.0, 3.0)));
    }
}

#[test]
fn a_legacy_code_page_is_read_in_comments_and_named_elsewhere() {
    let folder = tempfile::tempdir().unwrap();
    let read = |lines: &[&[u8]], word: &[u8], ending: &[u8]| {
        let text = lines.join(ending);
        let path = folder.path().join("saved.toml");
        std::fs::write(&path, text.split(|&byte| byte == b'@').collect::<Vec<_>>().join(word))
            .unwrap();
        Problem::read(&path)
    };
    // 20 °C in Windows-1252, угол in 1251, 表 in Shift-JIS, and 角度 and 乗 in GBK. Two end in a backslash.
    let words: [&[u8]; 5] =
        [b"20 \xb0C", b"\xf3\xe3\xee\xeb", b"\x95\x5c", b"\xbd\xc7\xb6\xc8", b"\x81\x5c"];
    for (word, ending) in words.into_iter().flat_map(|word| [(word, "\r\n"), (word, "\r")]) {
        let read = |lines: &[&[u8]]| read(lines, word, ending.as_bytes());
        let problem = read(&[
            b"# @",
            b"minimize = '(x - 3)^2' # it's \"@",
            b"subject_to = [ #@",
            b"'x <= 2']",
            b"[variables]",
            b"x = {} # @",
        ]);
        assert_eq!(problem.unwrap().assess(&[5.0]), (4.0, 3.0));

        for line in [&b"name = \"@\""[..], b"name = 'no #@'", b"name = \'\'\'# @\'\'\'", b"@ = 1"] {
            let mistake = read(&[b"# @", b"minimize = 'x'", line, b"[variables]", b"x = {}"]);
            let mistake = mistake.unwrap_err().to_string();
            assert!(
                mistake.starts_with("line 3: the byte 0x") && mistake.contains("code page"),
                "{mistake}"
            );
        }
    }
}

/// Minimise Σ(xⱼ − 2)² where each even variable equals the next, and each is at most 1 twice over.
fn chain(variables: usize, inequalities: usize, equalities: usize) -> String {
    let join = |count, item: &dyn Fn(usize) -> String| (0..count).map(item).collect::<String>();
    format!(
        "minimize = '0{}'\nsubject_to = [\n{}{}]\n[variables]\n{}",
        join(variables, &|j| format!(" + (x{j} - 2)^2")),
        join(inequalities, &|i| format!("'x{} <= 1',\n", i % variables)),
        join(equalities, &|i| format!("'x{} == x{}',\n", i % variables, (i ^ 1) % variables)),
        join(variables, &|j| format!("x{j} = {{ start = {j} }}\n")),
    )
}

#[test]
fn a_problem_at_the_limits_is_solved_and_one_beyond_them_is_refused() {
    let outcome = Problem::parse(&chain(64, 128, 64)).unwrap().solve(&Options::default()).unwrap();
    assert_eq!(outcome.status, Status::Solved);
    assert!(outcome.x.iter().all(|x| (x - 1.0).abs() < 1e-7), "{:?}", outcome.x);

    assert_mistake(&chain(65, 0, 0), 69, "over the limit of 64");
    assert_mistake(&chain(2, 129, 0), 131, "over the limit of 128 inequalities");
    assert_mistake(&chain(2, 0, 65), 67, "over the limit of 64 equalities");
    assert!(Problem::parse(&" ".repeat(MAX_BYTES + 1)).unwrap_err().cause.contains("4 MiB"));
}

#[test]
fn deep_nesting_is_refused_and_long_sums_are_not() {
    let nested = |depth| with_objective(&format!("{}x{}", "(".repeat(depth), ")".repeat(depth)));
    assert!(Problem::parse(&nested(MAX_NESTING)).is_ok());
    assert_mistake(&nested(MAX_NESTING + 1), 1, "nesting");
    for opening in ["-", "x^", "sin("] {
        assert_mistake(&with_objective(&opening.repeat(100_000)), 1, "nesting");
    }
    assert!(Problem::parse(&format!("a = {}", "[".repeat(100_000))).is_err());
    let long = Problem::parse(&with_objective(&format!("y{}", "+x".repeat(200_000)))).unwrap();
    assert_eq!(long.assess(&[1.0, 0.5]).0, 200_000.5);
}

#[test]
fn padding_to_a_larger_solver_changes_nothing() {
    let solve = |spare: usize| {
        let fixed: String =
            (0..spare).map(|j| format!("\nz{j} = {{ min = 0, max = 0 }}")).collect();
        let text = with_objective("100*(y - x^2)^2 + (1 - x)^2") + &fixed;
        let outcome = Problem::parse(&text).unwrap().solve(&Options::default()).unwrap();
        (outcome.iterations, outcome.x[..2].to_vec())
    };
    assert_eq!(solve(0), solve(40));
}

#[test]
fn a_point_that_meets_a_constraint_only_as_f32_rounds_it_is_not_called_solved() {
    let text = "minimize = 'x'\nsubject_to = ['x == 1000000.03']\n[variables]\nx = { start = 1e6 }";
    let outcome = Problem::parse(text).unwrap().solve_in_f32(&Options::default()).unwrap();
    assert_eq!(outcome.status, Status::Stalled);
    assert!(outcome.violation > 0.02);
}
