//! Pictures as SVG, drawn by `plotters`.

mod manifold;
mod of_solution;

use crate::base::Error;
use plotters::prelude::*;
use std::path::Path;
use std::{format, io, string::String, vec::Vec};

const SIZE: (u32, u32) = (820, 480);
const LEGEND_WIDTH: u32 = 170;
/// Okabe and Ito's colours, which stay apart for colour-blind readers.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];

type Point = (f64, f64);

#[derive(Clone, Debug)]
struct Curve {
    label: String,
    /// Pieces that are not joined to each other.
    strokes: Vec<Vec<Point>>,
    /// A broad band behind the other curves, which leaves the axes' ranges to them.
    band: Option<RGBColor>,
}

/// Curves on one pair of axes. Needs the feature `plot`.
///
/// [`Solution::time_plot`](crate::Solution::time_plot) and
/// [`Solution::phase_portrait`](crate::Solution::phase_portrait) give one ready to save.
#[derive(Clone, Debug)]
#[must_use]
pub struct Plot {
    axes: [String; 2],
    curves: Vec<Curve>,
}

impl Plot {
    /// Empty axes with these names.
    pub fn new(horizontal: &str, vertical: &str) -> Self {
        Self { axes: [horizontal.into(), vertical.into()], curves: Vec::new() }
    }

    /// Adds a line through `points`, with a gap at any that is not finite.
    pub fn curve(mut self, label: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let points: Vec<Point> = points.into_iter().collect();
        let strokes = points
            .split(|(x, y)| !(x.is_finite() && y.is_finite()))
            .map(<[Point]>::to_vec)
            .collect();
        self.curves.push(Curve { label: label.into(), strokes, band: None });
        self
    }

    /// The horizontal and vertical range of the curves, with a margin.
    fn ranges(&self) -> [(f64, f64); 2] {
        let points = || {
            self.curves
                .iter()
                .filter(|curve| curve.band.is_none())
                .flat_map(|curve| curve.strokes.iter().flatten())
        };
        [(|point: &Point| point.0) as fn(&Point) -> f64, |point| point.1].map(|coordinate| {
            let low = points().map(coordinate).reduce(f64::min).unwrap_or(0.0);
            let high = points().map(coordinate).reduce(f64::max).unwrap_or(1.0);
            let size = low.abs().max(high.abs());
            let margin = if size == 0.0 { 1.0 } else { (0.06 * (high - low)).max(1e-9 * size) };
            (low - margin, high + margin)
        })
    }

    /// The picture as the text of an SVG file.
    ///
    /// # Errors
    /// If the values span more than can be drawn.
    pub fn to_svg(&self) -> Result<String, Error> {
        let (mut svg, ranges) = (String::new(), self.ranges());
        let is_drawable = ranges.iter().all(|(low, high)| (1e-290..1e290).contains(&(high - low)));
        if is_drawable && self.draw(&mut svg, ranges).is_ok() {
            return Ok(svg);
        }
        Err(Error::invalid(
            "the values cannot be drawn, as their range is too wide or too narrow; rescale them",
        ))
    }

    /// Writes the picture to an SVG file.
    ///
    /// # Errors
    /// If it cannot be drawn or written.
    pub fn save(&self, path: impl AsRef<Path>) -> io::Result<()> {
        std::fs::write(path, self.to_svg().map_err(io::Error::other)?)
    }

    fn draw(
        &self,
        svg: &mut String,
        [x, y]: [(f64, f64); 2],
    ) -> Result<(), DrawingAreaErrorKind<io::Error>> {
        let root = SVGBackend::with_string(svg, SIZE).into_drawing_area();
        root.fill(&WHITE)?;
        let has_legend = self.curves.len() > 1;
        let (canvas, legend) =
            root.split_horizontally(SIZE.0 - if has_legend { LEGEND_WIDTH } else { 0 });
        let mut builder = ChartBuilder::on(&canvas);
        let mut chart = builder
            .margin(16)
            .x_label_area_size(44)
            .y_label_area_size(68)
            .build_cartesian_2d(x.0..x.1, y.0..y.1)?;
        (chart
            .configure_mesh()
            .x_desc(&self.axes[0])
            .y_desc(&self.axes[1])
            .x_labels(8)
            .y_labels(8))
        .x_label_formatter(&tick)
        .y_label_formatter(&tick)
        .max_light_lines(0)
        .bold_line_style(BLACK.mix(0.08))
        .label_style(("sans-serif", 17))
        .draw()?;
        let (bands, lines): (Vec<_>, Vec<_>) =
            self.curves.iter().partition(|curve| curve.band.is_some());
        let bands =
            bands.into_iter().filter_map(|curve| Some((curve, curve.band?.stroke_width(7))));
        let lines = lines
            .into_iter()
            .zip(COLOURS.iter().cycle())
            .map(|(curve, colour)| (curve, colour.stroke_width(2)));
        for ((curve, style), height) in bands.chain(lines).zip((30..).step_by(22)) {
            chart.draw_series(
                curve.strokes.iter().map(|stroke| PathElement::new(stroke.clone(), style)),
            )?;
            if has_legend && height < SIZE.1 as i32 - 22 {
                legend.draw(&PathElement::new([(0, height), (20, height)], style))?;
                legend.draw(&Text::new(
                    curve.label.as_str(),
                    (26, height - 7),
                    ("sans-serif", 17),
                ))?;
            }
        }
        root.present()
    }
}

/// A tick's value without the rounding noise of its last digits.
fn tick(value: &f64) -> String {
    let value: f64 = format!("{value:.11e}").parse().unwrap_or(*value);
    if value == 0.0 || (1e-3..1e5).contains(&value.abs()) {
        format!("{}", value + 0.0)
    } else {
        format!("{value:e}")
    }
}
