//! Models past a limit get one error, and those just within it compile, on half of rustc's stack.

use super::errors;
use crate::limits;

fn errors_on_small_stack(body: String) -> Vec<String> {
    let thread = std::thread::Builder::new().stack_size(4 << 20).spawn(move || errors(&body));
    thread.expect("a thread").join().expect("no panic")
}

fn refused(body: String, reason: &str) {
    let found = errors_on_small_stack(body);
    assert!(matches!(&found[..], [only] if only.contains(reason)), "{found:?}");
}

fn nested(open: &str, close: &str, depth: usize) -> String {
    format!("state y; der(y) = {}y{};", open.repeat(depth), close.repeat(depth))
}

const NESTINGS: [(&str, &str); 6] = [
    ("(1 + y * ", ")"),
    ("sin(", ")"),
    ("-", ""),
    ("y^", ""),
    ("", ".sin()"),
    ("if y > 0 { ", " } else { 1 }"),
];

#[test]
fn nesting() {
    for (open, close) in NESTINGS {
        assert_eq!(errors_on_small_stack(nested(open, close, limits::NESTING - 2)), [""; 0]);
        refused(nested(open, close, 1000), "nested more than");
    }
    let loops =
        format!("state y; {} der(y) = 1; {}", "for i in 0..1 {".repeat(1000), "}".repeat(1000));
    refused(loops, "nested more than");
}

/// Each bracket is within the limit, and so is each run of methods, but they add up.
#[test]
fn nesting_of_methods_inside_brackets() {
    refused(nested("(", &format!("{})", ".sin()".repeat(150)), 150), "nested more than");
}

#[test]
fn depth_of_calls() {
    let chain = |depth: usize| {
        let functions: String =
            (1..=depth).map(|n| format!("fn f{n}(x) = f{}(x);", n - 1)).collect();
        format!("state y; fn f0(x) = x; {functions} der(y) = f{depth}(y);")
    };
    assert_eq!(errors_on_small_stack(chain(limits::INLINED_DEPTH - 5)), [""; 0]);
    refused(chain(3000), "nested more than");
}

#[test]
fn length_is_not_depth() {
    let lets: String =
        (1..5000).map(|n| format!("let a{n} = sin(a{}) * a{};", n - 1, n / 2)).collect();
    let choices: String = (0..2000).map(|n| format!("if y < {n} {{ {n} * y }} else ")).collect();
    for body in [
        format!("state y; der(y) = 1{};", " + y * t".repeat(20_000)),
        format!("state y; let a0 = y; {lets} der(y) = a4999;"),
        format!("state y; der(y) = {choices} {{ 0 }};"),
    ] {
        assert_eq!(errors_on_small_stack(body), [""; 0]);
    }
}

#[test]
fn sizes() {
    refused("state u[1e15];".to_owned(), "passes the limit");
    refused("state u[1e300];".to_owned(), "too large");
    refused("state y; der(y) = 1; for i in -8e15..8e15 {}".to_owned(), "runs more than");
    refused("state y; for i in 0..300_000 { der(y) = 1; }".to_owned(), "equations");
    let costly = "state y; for i in 0..5000 { der(y) = sum(j in 0..400, TERMS); }";
    refused(costly.replace("TERMS", &["y"; 100].join(" * ")), "too large");
    let mean_field = "const N = 5000; state u[N]; let total = sum(j in 0..N, u[j]);
        for i in 0..N { der(u[i]) = total; }";
    assert_eq!(errors_on_small_stack(mean_field.to_owned()), [""; 0]);
    // Constraints have their whole rows.
    let constraints = mean_field.replace("state", "algebraic").replace("der(u[i])", "u[i]^3");
    refused(constraints, "too large");
}
