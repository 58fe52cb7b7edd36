//! Pictures as SVG. `plotters` draws the axes and the legend.

mod axis;
mod canvas;
mod manifold;
mod of_branch;
mod of_solution;

use crate::base::Error;
use axis::{Axis, DIGIT_WIDTH, MOST_TICKS};
use canvas::Canvas;
use plotters::prelude::*;
use std::path::Path;
use std::{io, string::String, vec::Vec};

const SIZE: (u32, u32) = (820, 480);
/// The legend is as wide as its labels, within these bounds. Its marks take so many pixels of that.
const LEGEND_WIDTH: (u32, u32) = (170, 360);
const MARK_WIDTH: u32 = 26;
/// The width of a line and the radius of a dot, in front and as a band.
const IN_FRONT: (u32, u32) = (2, 3);
const AS_BAND: (u32, u32) = (7, 5);
/// The pixels round the chart.
const BORDER: u32 = 16;
/// The pixels beside the vertical axis for its name and its tick marks.
const NAME_WIDTH: u32 = 36;
/// Room for four digits, so that ordinary plots have their axes in the same place.
const LEAST_LABEL_WIDTH: u32 = 4 * DIGIT_WIDTH;
/// The fraction of a range that is added at each end.
const MARGIN: f64 = 0.06;
/// The least margin relative to the values, so that rounding errors look flat.
const LEAST_MARGIN: f64 = 1e-9;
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
    /// A broad band behind the other curves.
    band: Option<RGBColor>,
    /// Whether each point is drawn by itself.
    is_dotted: bool,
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
    /// Whether the axes cover the bands too, and not only the other curves.
    frames_bands: bool,
}

impl Plot {
    /// Empty axes with these names.
    pub fn new(horizontal: &str, vertical: &str) -> Self {
        Self { axes: [horizontal.into(), vertical.into()], curves: Vec::new(), frames_bands: false }
    }

    /// Adds a line through `points`, with a gap at any that is not finite.
    pub fn curve(mut self, label: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let points: Vec<Point> = points.into_iter().collect();
        let strokes = points
            .split(|(x, y)| !(x.is_finite() && y.is_finite()))
            .map(<[Point]>::to_vec)
            .collect();
        self.curves.push(Curve { label: label.into(), strokes, band: None, is_dotted: false });
        self
    }

    /// Adds a dot at each of the `points` that is finite, as for measurements.
    pub fn dots(self, label: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let mut plot = self.curve(label, points);
        plot.curves.last_mut().into_iter().for_each(|curve| curve.is_dotted = true);
        plot
    }

    /// The horizontal and vertical range of the curves, with a margin.
    fn ranges(&self) -> [(f64, f64); 2] {
        let points = || {
            self.curves
                .iter()
                .filter(|curve| self.frames_bands || curve.band.is_none())
                .flat_map(|curve| curve.strokes.iter().flatten())
        };
        [(|point: &Point| point.0) as fn(&Point) -> f64, |point| point.1].map(|coordinate| {
            let low = points().map(coordinate).reduce(f64::min).unwrap_or(0.0);
            let high = points().map(coordinate).reduce(f64::max).unwrap_or(1.0);
            let size = low.abs().max(high.abs());
            let least = if size == 0.0 { 1.0 } else { (LEAST_MARGIN * size).next_up() };
            let margin = (MARGIN * high - MARGIN * low).max(least);
            (low - margin, high + margin)
        })
    }

    fn legend_width(&self) -> u32 {
        let letters =
            self.curves.iter().map(|curve| curve.label.chars().count()).max().unwrap_or(0);
        let letters = letters.min(LEGEND_WIDTH.1 as usize) as u32;
        (MARK_WIDTH + DIGIT_WIDTH * letters).clamp(LEGEND_WIDTH.0, LEGEND_WIDTH.1)
    }

    /// The picture as the text of an SVG file.
    ///
    /// # Errors
    /// If a value is so near `f64::MAX` in size that the margin round it overflows.
    pub fn to_svg(&self) -> Result<String, Error> {
        let (mut svg, ranges) = (String::new(), self.ranges());
        let is_drawable = ranges.iter().all(|(low, high)| low.is_finite() && high.is_finite());
        if is_drawable
            && let Ok(curves) = self.draw(&mut svg, ranges.map(Axis::new))
            && let Some(end) = svg.rfind("</svg>")
        {
            svg.insert_str(end, &curves.finish());
            return Ok(svg);
        }
        Err(Error::invalid("the values cannot be drawn, as their range is too wide; rescale them"))
    }

    /// Writes the picture to an SVG file.
    ///
    /// # Errors
    /// If it cannot be drawn or written.
    pub fn save(&self, path: impl AsRef<Path>) -> io::Result<()> {
        std::fs::write(path, self.to_svg().map_err(io::Error::other)?)
    }

    /// Writes all but the curves.
    fn draw(
        &self,
        svg: &mut String,
        [x, y]: [Axis; 2],
    ) -> Result<Canvas, DrawingAreaErrorKind<io::Error>> {
        let root = SVGBackend::with_string(svg, SIZE).into_drawing_area();
        root.fill(&WHITE)?;
        let has_legend = self.curves.len() > 1;
        let (frame, legend) =
            root.split_horizontally(SIZE.0 - if has_legend { self.legend_width() } else { 0 });
        let left = NAME_WIDTH + y.label_width().max(LEAST_LABEL_WIDTH);
        // A label at the end of the horizontal axis juts out by half its width.
        let right = BORDER.max(x.label_width() / 2);
        let width = frame.dim_in_pixel().0 - BORDER - left - right;
        let mut builder = ChartBuilder::on(&frame);
        let mut chart = builder
            .margin(BORDER)
            .margin_right(right)
            .x_label_area_size(44)
            .y_label_area_size(left)
            .build_cartesian_2d(x.range.clone(), y.range.clone())?;
        chart
            .configure_mesh()
            .x_desc(printable(&self.axes[0]))
            .y_desc(printable(&self.axes[1]))
            .x_labels(MOST_TICKS)
            .y_labels(MOST_TICKS)
            .x_label_formatter(&|&tick| x.spaced_label(tick, width))
            .y_label_formatter(&|&tick| y.label(tick))
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.08))
            .label_style(("sans-serif", 17))
            .draw()?;
        let (bands, lines): (Vec<_>, Vec<_>) =
            self.curves.iter().partition(|curve| curve.band.is_some());
        let bands = bands.into_iter().filter_map(|curve| Some((curve, curve.band?, AS_BAND)));
        let lines = lines
            .into_iter()
            .zip(COLOURS.iter().cycle())
            .map(|(curve, &colour)| (curve, colour, IN_FRONT));
        let pixels = chart.plotting_area().get_pixel_range();
        let mut canvas = Canvas::new(pixels.into(), [x.range.clone(), y.range.clone()]);
        for ((curve, colour, (width, radius)), height) in bands.chain(lines).zip((30..).step_by(22))
        {
            for stroke in curve.strokes.iter().filter(|stroke| !stroke.is_empty()) {
                let points = stroke.iter().map(|point| (x.scaled(point.0), y.scaled(point.1)));
                if curve.is_dotted {
                    points.for_each(|point| canvas.dot(point, colour, radius));
                } else {
                    canvas.line(&Vec::from_iter(points), colour, width);
                }
            }
            if has_legend && height < SIZE.1 as i32 - 22 {
                if curve.is_dotted {
                    legend.draw(&Circle::new((10, height), radius, colour.filled()))?;
                } else {
                    legend.draw(&PathElement::new(
                        [(0, height), (20, height)],
                        colour.stroke_width(width),
                    ))?;
                }
                legend.draw(&Text::new(
                    printable(&curve.label),
                    (MARK_WIDTH as i32, height - 7),
                    ("sans-serif", 17),
                ))?;
            }
        }
        root.present().map(|()| canvas)
    }
}

/// Text on one line that XML can hold. `plotters` escapes markup, but XML has no escape for most
/// control characters or for U+FFFE and U+FFFF.
fn printable(text: &str) -> String {
    let replace = |character: char| match character {
        '\t' | '\n' | '\r' => ' ',
        '\u{fffe}' | '\u{ffff}' => char::REPLACEMENT_CHARACTER,
        _ if character.is_control() => char::REPLACEMENT_CHARACTER,
        _ => character,
    };
    text.chars().map(replace).collect()
}
