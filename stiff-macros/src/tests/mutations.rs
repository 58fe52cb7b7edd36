//! Damaged models go through every stage without a panic.

use super::compiled;
use fastrand::Rng;
use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};

const SEEDS: [&str; 3] = [
    "/// Doc.
    #[derive(Clone, Eq)] #[precision(f32)] pub(crate) struct A {
        const N = 3, W[2] = [1, 2];
        epsilon eps = 1e-3;
        param k[2][2] = [[1, 2], [3, self::G]], c = 2.0_f64;
        #[scale(1e-3)] #[nonnegative] slow y = 2/3, u[N] = |i| sin(i) + y;
        fast z; algebraic w = 1;
        let r = k[0][1] * y^2, on = t % 2 < 1 && !(y == 0);
        fn f(a, b) = a.powi(2) - max(b, t);
        output o[2] = |i| W[i] * r;
        der(y - u[0]) * c = if on { f(y, w) } else if t > c { 1 } else { -z };
        der(z) = (y - z)/eps + w;
        w^3 + w = sum(j in 0..=2, u[j]);
        for i in 0..N { let left = u[(i - 1) % N]; if i == 0 { der(u[i]) = left; } else { der(u[i]) = 0; } }
    }",
    "struct B {
        param k = 1, feed = 2; state a = 1, b, c[2];
        #[cubic] table flow = [(0, 1), (2, 3.5)];
        extern fn g(x, y) = my::g, derivative = (my::a, my::b);
        reaction 2*a + feed <-> b, k, g(a, t); reaction 0 -> c[0], flow(t); reaction b -> 0.5*c[1], flow(a);
        event hit: a - 1 falling => { a = -a; k = 2; for i in 0..2 { c[i] = i; } }
        event dose: every(12, k) => { record; }
        event end: at(2) => { stop; }
    }",
    "struct C {
        const N = 40; param d[N] = |i| 1 + i; state u[N] = |i| exp(-i), v[N];
        for i in 0..N {
            let flux = d[i] * exp(u[i] / d[0]) * abs(t - i);
            der(u[i]) + der(v[i]) = flux - u[(7 * i) % N] * i; v[i] = if flux > 1 { flux } else { u[i]^2 };
        }
    }",
];

const SPARES: &str = "0 1 -1 0.5 1e308 99 t der pi _ if else for in let fn state param fast sum stop self r#fn 'a' \
                      , ; = == + - * / % ^ ! | # . .. :: -> => () [] {} [0] (0) (t) (0/0) 2x";

fn count(stream: TokenStream, all: &mut Vec<TokenTree>) {
    for tree in stream {
        all.push(tree.clone());
        if let TokenTree::Group(group) = tree {
            count(group.stream(), all);
        }
    }
}

/// Changes the token at which `countdown` runs out.
fn mutate(
    stream: TokenStream,
    countdown: &mut isize,
    spare: &TokenTree,
    kind: usize,
) -> TokenStream {
    let mut result = Vec::new();
    for tree in stream {
        *countdown -= 1;
        match (*countdown == -1, kind, tree) {
            (true, 0, _) => {}
            (true, 1, tree) => result.extend([spare.clone(), tree]),
            (true, 2, tree) => result.push(Group::new(Delimiter::None, tree.into()).into()),
            (true, ..) => result.push(spare.clone()),
            (_, _, TokenTree::Group(group)) => {
                result.push(
                    Group::new(group.delimiter(), mutate(group.stream(), countdown, spare, kind))
                        .into(),
                );
            }
            (.., tree) => result.push(tree),
        }
    }
    result.into_iter().collect()
}

#[test]
fn mutated_models_give_code_or_errors() {
    let mut random = Rng::with_seed(4);
    for (seed, rounds) in SEEDS.into_iter().zip([1000, 1000, 100]) {
        let original: TokenStream = seed.parse().unwrap();
        let (output, errors) = compiled(original.clone());
        assert_eq!(errors, [""; 0]);
        assert_eq!(output.to_string(), compiled(original.clone()).0.to_string());
        let mut spares = Vec::new();
        count(original.clone(), &mut spares);
        let length = spares.len() as isize;
        count(SPARES.parse().unwrap(), &mut spares);
        let mut accepted = 0;
        for _ in 0..rounds {
            let mut input = original.clone();
            for _ in 0..random.usize(1..3) {
                let spare = &spares[random.usize(..spares.len())];
                input = mutate(input, &mut random.isize(0..length), spare, random.usize(..5));
            }
            let text = input.to_string();
            let outcome =
                std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| compiled(input)));
            let (output, errors) = outcome.unwrap_or_else(|_| panic!("panic on {text}"));
            let is_whole = output.to_string().contains("J[");
            assert_eq!(errors.is_empty(), is_whole, "{text}\n{errors:?}");
            accepted += usize::from(is_whole);
        }
        assert!(accepted > rounds / 20, "too few mutants reached the later stages");
    }
}
