//! Polynomials on the interval from 0 to 1, given by their values at nodes.

/// Interior nodes that determine a polynomial of the given degree, up to eight: Chebyshev's
/// extrema, rounded.
pub const fn nodes_of_degree(degree: usize) -> &'static [f64] {
    match degree {
        0 | 1 => &[],
        2 => &[0.5],
        3 => &[0.25, 0.75],
        4 => &[0.15, 0.5, 0.85],
        5 => &[0.1, 0.35, 0.65, 0.9],
        6 => &[0.07, 0.25, 0.5, 0.75, 0.93],
        7 => &[0.05, 0.19, 0.39, 0.61, 0.81, 0.95],
        _ => &[0.04, 0.15, 0.31, 0.5, 0.69, 0.85, 0.96],
    }
}

/// Lagrange's basis at `fraction`, for the nodes 0, `interior` and 1 in that order.
pub fn lagrange_basis(interior: &[f64], fraction: f64) -> impl Iterator<Item = f64> {
    let nodes = || [0.0].into_iter().chain(interior.iter().copied()).chain([1.0]);
    nodes().map(move |own| {
        let others = nodes().filter(|&node| node != own);
        let (above, below) =
            others.fold((1.0, 1.0), |(a, b), node| (a * (fraction - node), b * (own - node)));
        above / below
    })
}
