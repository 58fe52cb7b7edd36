//! Pictures.

use crate::common::{assert_near, assert_says, declared};
use crate::csv::Lines;
use roxmltree::{Document, Node};
use stiff::Plot;
use stiff::prelude::*;

#[test]
fn pictures_name_their_curves() {
    let (model, start) = declared::<Lines>();
    let solution = Solver::new().solve(&model, start, 0.0..1.0).unwrap();
    let svg = solution.time_plot(&["grid[0][1]", "double"]).unwrap().to_svg().unwrap();
    assert!(svg.starts_with("<svg") && svg.contains("grid[0][1]") && svg.contains("double"));
    assert!(solution.time_plot(&["x"]).unwrap().to_svg().is_ok());
    assert_says(&solution.time_plot(&["x", "y"]).unwrap_err(), "no variable");
    assert!(
        Plot::new("a", "b")
            .curve("", [(f64::MIN, f64::NAN), (f64::MIN, 0.0), (f64::MAX, 1.0)])
            .to_svg()
            .is_err()
    );

    let (model, start) = declared::<stiff_problems::MichaelisMenten>();
    let solution = Solver::new().solve(&model, start, 0.0..5.0).unwrap();
    let svg = solution.phase_portrait("substrate", "complex").unwrap().to_svg().unwrap();
    assert!(svg.contains("attracting manifold") && !svg.contains("repelling manifold"));
}

fn text<'a>(node: &Node<'a, '_>) -> &'a str {
    node.text().unwrap_or_default().trim()
}

/// The position in pixels and the value of each labelled tick of the axis `"x"` or `"y"`.
fn ticks(picture: &Document, axis: &str) -> Vec<(f64, f64)> {
    let anchor = if axis == "x" { "middle" } else { "end" };
    let labels = picture.descendants().filter(|node| node.attribute("text-anchor") == Some(anchor));
    labels
        .filter_map(|node| Some((node.attribute(axis)?.parse().ok()?, text(&node).parse().ok()?)))
        .collect()
}

/// Draws a diagonal, and reads the value of each tick off it.
fn check_ticks(low: f64, high: f64) {
    let svg = Plot::new("a", "b").curve("", [(low, low), (high, high)]).to_svg().unwrap();
    let picture = Document::parse(&svg).unwrap();
    let curve = picture.descendants().find(|node| node.attribute("stroke-width") == Some("2"));
    let points = curve.unwrap().attribute("points").unwrap().trim();
    let ends: Vec<f64> = points.split([',', ' ']).map(|pixel| pixel.parse().unwrap()).collect();
    for (axis, from, to) in [("x", ends[0], ends[2]), ("y", ends[1], ends[3])] {
        let ticks = ticks(&picture, axis);
        assert!(ticks.len() >= 3, "{low:e} to {high:e}: {ticks:?}");
        for (pixel, value) in ticks {
            // Halves, since the whole range may overflow.
            let fraction = (value / 2.0 - low / 2.0) / (high / 2.0 - low / 2.0);
            assert_near(pixel, from + fraction * (to - from), 2.0);
        }
    }
}

#[test]
fn ticks_tell_the_values_at_every_magnitude() {
    for exponent in (-318..=307).step_by(25).chain([-17, -3, 0, 5]) {
        let unit: f64 = format!("1e{exponent}").parse().unwrap();
        for (low, high) in [(0.0, 1.0), (-7.0, 3.0), (-9.9, -9.1), (0.2, 8.7)] {
            check_ticks(low * unit, high * unit);
        }
    }
    for unit in [1e-300, 1.0, 1e300] {
        check_ticks(unit, 1.000_000_01 * unit);
    }
    check_ticks(-1.6e308, 1.6e308);
}

#[test]
fn a_constant_lies_between_ticks() {
    for value in [0.0, 5e-324, -1e-310, 1e-17, 1.0, -1e308] {
        let svg = Plot::new("a", "b").curve("", [(0.0, value), (1.0, value)]).to_svg().unwrap();
        let ticks = ticks(&Document::parse(&svg).unwrap(), "y");
        assert!(ticks[0].1 < value && value < ticks[ticks.len() - 1].1, "{value:e}: {ticks:?}");
    }
}

#[test]
fn any_text_gives_well_formed_svg() {
    let draw = |name: &str| {
        let line = [(0.0, 0.0), (1.0, 1.0)];
        Plot::new(name, name).curve(name, line).curve("other", line).to_svg().unwrap()
    };
    let every_character: String = (char::MIN..=char::MAX).collect();
    Document::parse(&draw(&every_character)).unwrap();
    for (name, shown) in [
        ("<a> & \"ε\" ]]> &amp;", "<a> & \"ε\" ]]> &amp;"),
        ("a\0b\u{1b}c\u{fffe}d\ne", "a\u{fffd}b\u{fffd}c\u{fffd}d e"),
    ] {
        let svg = draw(name);
        let picture = Document::parse(&svg).unwrap();
        let texts = picture.descendants().filter(|node| node.has_tag_name("text"));
        assert_eq!(texts.filter(|node| text(node) == shown).count(), 3, "{svg}");
    }
}

#[test]
fn curves_and_dots_are_not_rounded_to_pixels() {
    let line = (0..=97).map(|k| (f64::from(k), 3.0 * f64::from(k)));
    let dots = [(10.3, 30.9), (f64::NAN, 0.0), (50.7, 152.1)];
    let svg = Plot::new("a", "b").curve("line", line).dots("dots", dots).to_svg().unwrap();
    let picture = Document::parse(&svg).unwrap();
    let inside = picture.root_element().last_element_child().unwrap();
    let places = inside.children().filter(Node::is_element).flat_map(|node| {
        ["points", "cx", "cy"].into_iter().filter_map(move |name| node.attribute(name))
    });
    let pixels: Vec<f64> = places
        .flat_map(|text| text.trim().split([',', ' ']))
        .map(|own| own.parse().unwrap())
        .collect();
    let (points, _) = pixels.as_chunks::<2>();
    assert_eq!(points.len(), 98 + 2);
    let ([x0, y0], [x1, y1]) = (points[0], points[97]);
    for [x, y] in points {
        assert_near(*y, y0 + (x - x0) * (y1 - y0) / (x1 - x0), 0.02);
    }
}

#[test]
fn the_tick_at_zero_reads_zero() {
    for tenths in 1..100 {
        let svg = Plot::new("a", "b")
            .curve("", [(0.0, -0.1 * f64::from(tenths)), (1.0, 0.0)])
            .to_svg()
            .unwrap();
        assert!(
            ticks(&Document::parse(&svg).unwrap(), "y").iter().any(|tick| tick.1 == 0.0),
            "{tenths}"
        );
    }
}
