//! Work-precision diagrams.

use std::fs;
use std::ops::Range;

use anyhow::Result;
use plotters::prelude::*;

use super::ratios::distinct;
use crate::paths;
use crate::series::Series;
use crate::workload::{Group, Workload};

/// Paul Tol's vibrant and muted colours, which stay apart under colour blindness.
const OUR_COLOURS: [RGBColor; 4] =
    [RGBColor(204, 51, 17), RGBColor(238, 119, 51), RGBColor(238, 51, 119), RGBColor(136, 34, 85)];
const PEER_COLOURS: [RGBColor; 8] = [
    RGBColor(51, 34, 136),
    RGBColor(0, 119, 187),
    RGBColor(51, 187, 238),
    RGBColor(17, 119, 51),
    RGBColor(153, 153, 51),
    RGBColor(221, 204, 119),
    RGBColor(170, 170, 170),
    RGBColor(0, 0, 0),
];

pub fn is_drawn(group: Group) -> bool {
    matches!(group, Group::Small | Group::Large | Group::Restart)
}

/// Relative to the pages.
pub fn file(workload: &Workload) -> String {
    format!("benchmarks/{}.svg", workload.name)
}

pub fn write_all(workloads: &[Workload], series: &[Series]) -> Result<()> {
    fs::create_dir_all(paths::docs().join("benchmarks"))?;
    // A method keeps its colour from plot to plot.
    let labels =
        |ours| distinct(series.iter().filter(|series| series.is_ours() == ours).map(Series::label));
    let ours = labels(true)
        .into_iter()
        .zip(OUR_COLOURS.iter().cycle().map(|colour| colour.stroke_width(3)));
    let peers = labels(false)
        .into_iter()
        .zip(PEER_COLOURS.iter().cycle().map(|colour| colour.stroke_width(1)));
    let styles: Vec<_> = ours.chain(peers).collect();
    workloads
        .iter()
        .filter(|workload| is_drawn(workload.group))
        .try_for_each(|workload| write(workload, series, &styles))
}

fn write(workload: &Workload, series: &[Series], styles: &[(String, ShapeStyle)]) -> Result<()> {
    let meaningful = 10_f64.powi(-(workload.case.digits as i32))..1.0;
    let scale = 1e6 / workload.group.systems() as f64;
    let mut curves = Vec::new();
    for (label, style) in styles {
        let points: Vec<_> = series
            .iter()
            .filter(|series| series.workload == workload.name && series.label() == *label)
            .flat_map(|series| &series.runs)
            .filter(|run| meaningful.contains(&run.error))
            .map(|run| (run.error, scale * run.seconds))
            .collect();
        if !points.is_empty() {
            curves.push((label, *style, points));
        }
    }
    if curves.is_empty() {
        return Ok(());
    }
    let points = || curves.iter().flat_map(|curve| &curve.2);
    let (errors, times) =
        (decades(points().map(|point| point.0)), decades(points().map(|point| point.1)));

    let path = paths::docs().join(file(workload));
    let page = SVGBackend::new(&path, (820, 460)).into_drawing_area();
    page.fill(&WHITE)?;
    let (canvas, legend) = page.split_horizontally(630);
    let mut chart = ChartBuilder::on(&canvas)
        .caption(workload.name, ("sans-serif", 22))
        .margin(16)
        .x_label_area_size(44)
        .y_label_area_size(60)
        .build_cartesian_2d(errors.log_scale(), times.log_scale())?;
    let power = |value: &f64| format!("{value:.0e}");
    chart
        .configure_mesh()
        .max_light_lines(0)
        .bold_line_style(BLACK.mix(0.1))
        .label_style(("sans-serif", 15))
        .x_desc("error at the end")
        .y_desc("microseconds per system")
        .x_label_formatter(&power)
        .y_label_formatter(&power)
        .draw()?;
    for ((label, style, points), height) in curves.into_iter().zip((60..).step_by(22)) {
        chart.draw_series(LineSeries::new(points, style.filled()).point_size(2))?;
        legend.draw(&PathElement::new([(0, height), (20, height)], style))?;
        legend.draw(&Text::new(label.as_str(), (26, height - 5), ("sans-serif", 15)))?;
    }
    Ok(page.present()?)
}

/// The whole powers of ten that enclose the values.
fn decades(values: impl Iterator<Item = f64>) -> Range<f64> {
    let (least, most) = values
        .fold((f64::MAX, f64::MIN), |(least, most), value| (least.min(value), most.max(value)));
    10_f64.powf(least.log10().floor())..10_f64.powf(most.log10().floor() + 1.0)
}
