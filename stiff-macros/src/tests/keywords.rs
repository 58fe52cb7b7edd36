//! A keyword of Rust as a name is one mistake, wherever it stands.

use super::{compiled, errors};

/// From The Rust Reference, "Keywords". `gen` is a name here; see `tests/language`.
const RESERVED: &str = "as break const continue crate else enum extern false fn for if impl in let \
    loop match mod move mut pub ref return self Self static struct super trait true type unsafe use \
    where while async await dyn abstract become box do final macro override priv typeof unsized \
    virtual yield try";

#[test]
fn each_keyword_in_each_declaration_gives_one_message() {
    let mut wrong = Vec::new();
    for word in RESERVED.split_whitespace() {
        let bodies = [
            "param @ = 1; state y; der(y) = @ * y;",
            "param @[2] = 1; state y; der(y) = @[0];",
            "param @ = 1, @_ = 2; state y; der(y) = @ + @_;",
            "epsilon @ = 0.1; fast y; @ * der(y) = -y;",
            "state @; der(@) = -@;",
            "slow y; algebraic @; der(y) = @; @ = 2 * y;",
            "state y; der(y) = 1; output @ = y;",
            "state y; table @ = [(0, 1)]; der(y) = @(t);",
            "state y; let @ = y; der(y) = @;",
            "state y; fn @(x) = x; der(y) = @(y);",
            "state y; fn f(@) = @; der(y) = f(y);",
            "state y[2]; for @ in 0..2 { der(y[@]) = 1; }",
        ];
        let header = format!("struct {word} {{ state y; der(y) = 1; }}");
        let outcomes = bodies.map(|body| body.replace('@', word)).map(|body| (errors(&body), body));
        for (errors, text) in
            outcomes.into_iter().chain([(compiled(header.parse().unwrap()).1, header)])
        {
            if !matches!(&errors[..], [only] if only.contains("is a keyword of Rust")) {
                wrong.push(format!("{text}: {errors:?}"));
            }
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}
