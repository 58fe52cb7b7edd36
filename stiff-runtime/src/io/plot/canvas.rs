//! The curves of a picture as SVG. `plotters` would round them to whole pixels, which looks jagged.

use super::Point;
use core::fmt::Write;
use core::ops::Range;
use plotters::style::RGBColor;
use std::string::String;

/// A point within this many pixels of the last one is left out. It would only make the file larger.
const RESOLUTION: f64 = 0.5;
/// Viewers draw nonsense from coordinates far beyond the frame, as those of a manifold may be.
const FARTHEST: f64 = 1e5;

/// The inside of the frame. What lies outside it is cut off.
pub struct Canvas {
    /// The pixels of the frame, and the values at its edges.
    pixels: [Range<i32>; 2],
    values: [Range<f64>; 2],
    elements: String,
}

impl Canvas {
    pub fn new(pixels: [Range<i32>; 2], values: [Range<f64>; 2]) -> Self {
        Self { pixels, values, elements: String::new() }
    }

    fn place(&self, (x, y): Point) -> Point {
        let [across, up] = [(0, x), (1, y)].map(|(axis, value)| {
            let (values, length) = (&self.values[axis], self.pixels[axis].len() as f64 - 1.0);
            ((value - values.start) / (values.end - values.start) * length)
                .clamp(-FARTHEST, FARTHEST)
        });
        (f64::from(self.pixels[0].start) + across, f64::from(self.pixels[1].end - 1) - up)
    }

    pub fn line(&mut self, points: &[Point], colour: RGBColor, width: u32) {
        let (mut text, mut kept) = (String::new(), None);
        for (at, (x, y)) in points.iter().map(|&point| self.place(point)).enumerate() {
            let is_near = |kept: Point| libm::hypot(x - kept.0, y - kept.1) < RESOLUTION;
            if at + 1 == points.len() || !kept.is_some_and(is_near) {
                let _ = write!(text, "{x:.2},{y:.2} ");
                kept = Some((x, y));
            }
        }
        let _ = writeln!(
            self.elements,
            r#"<polyline fill="none" stroke="{}" stroke-width="{width}" stroke-linejoin="round" points="{text}"/>"#,
            hex(colour)
        );
    }

    pub fn dot(&mut self, point: Point, colour: RGBColor, radius: u32) {
        let ((x, y), colour) = (self.place(point), hex(colour));
        let _ = writeln!(
            self.elements,
            r#"<circle cx="{x:.2}" cy="{y:.2}" r="{radius}" fill="{colour}"/>"#
        );
    }

    /// An element for the picture's root.
    pub fn finish(self) -> String {
        let [(x, width), (y, height)] = self.pixels.map(|own| (own.start, own.len()));
        std::format!(
            "<svg x=\"{x}\" y=\"{y}\" width=\"{width}\" height=\"{height}\" viewBox=\"{x} {y} {width} {height}\">\n{}</svg>\n",
            self.elements
        )
    }
}

fn hex(RGBColor(red, green, blue): RGBColor) -> String {
    std::format!("#{red:02X}{green:02X}{blue:02X}")
}
