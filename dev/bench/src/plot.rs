//! The medians of the generated robots, against the block size and against the horizon.

use crate::measure::Case;
use anyhow::Result;
use plotters::coord::Shift;
use plotters::prelude::*;
use std::collections::BTreeSet;
use std::path::Path;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

const PANEL: (u32, u32) = (430, 380);
const LEGEND_WIDTH: u32 = 190;
const FONT: &str = "sans-serif";

/// Solid lines are polystair's and dashed lines the peers', and each group goes through these.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(86, 180, 233),
    RGBColor(0, 158, 115),
    RGBColor(230, 159, 0),
    RGBColor(213, 94, 0),
    RGBColor(204, 121, 167),
    RGBColor(60, 60, 60),
];

/// One row of two panels for each precision, cut at the horizon and the size nearest a robot arm's.
pub fn draw(cases: &[Case], path: &Path) -> Result<()> {
    let robots = || cases.iter().filter(|case| case.file.is_none());
    let nearest =
        |of: fn(&Case) -> usize, to| robots().map(of).min_by_key(|size| size.abs_diff(to));
    let (Some(n), Some(blocks)) = (nearest(|case| case.n, 14), nearest(|case| case.blocks, 64))
    else {
        // An earlier run's plot must not pass for this one's.
        if path.exists() {
            std::fs::remove_file(path)?;
        }
        return Ok(());
    };
    let precisions: BTreeSet<_> = robots().map(|case| case.precision).collect();
    let size = (2 * PANEL.0 + LEGEND_WIDTH, PANEL.1 * precisions.len() as u32);
    let page = SVGBackend::new(path, size).into_drawing_area();
    page.fill(&WHITE)?;
    let (panels, legend) = page.split_horizontally(2 * PANEL.0);
    for (row, precision) in panels.split_evenly((precisions.len(), 2)).chunks(2).zip(precisions) {
        let cases = || robots().filter(|case| case.precision == precision);
        let by_size = cases().filter(|case| case.blocks == blocks).map(|case| (case.n, case));
        panel(&row[0], &format!("{precision}, N = {blocks}"), "block size n", by_size.collect())?;
        let by_horizon = cases().filter(|case| case.n == n).map(|case| (case.blocks, case));
        panel(&row[1], &format!("{precision}, n = {n}"), "blocks N", by_horizon.collect())?;
    }
    for (index, (entry, _)) in cases[0].results.iter().enumerate() {
        let y = 50 + 22 * index as i32;
        for dash in if entry.is_peer() { &[(0, 11), (17, 28)][..] } else { &[(0, 28)] } {
            legend.draw(&PathElement::new([(dash.0, y), (dash.1, y)], pen(index)))?;
        }
        legend.draw(&Text::new(entry.name.as_str(), (36, y - 6), (FONT, 15)))?;
    }
    Ok(page.present()?)
}

fn pen(solver: usize) -> ShapeStyle {
    COLOURS[solver % COLOURS.len()].stroke_width(2)
}

fn panel(area: &Area, title: &str, label: &str, mut cases: Vec<(usize, &Case)>) -> Result<()> {
    cases.sort_by_key(|(x, _)| *x);
    let line = |name: &str| -> Vec<(f64, f64)> {
        cases.iter().filter_map(|(x, case)| Some((*x as f64, case.median(name)?))).collect()
    };
    let entries = cases[0].1.results.iter().map(|(entry, _)| entry);
    let lines: Vec<_> = entries.map(|entry| (entry.is_peer(), line(&entry.name))).collect();
    let times = || lines.iter().flat_map(|(_, points)| points).map(|point| point.1);
    let (Some(least), Some(most)) = (times().reduce(f64::min), times().reduce(f64::max)) else {
        return Ok(());
    };
    let mut ticks: Vec<f64> = cases.iter().map(|(x, _)| *x as f64).collect();
    let range = ticks[0] / 1.1..ticks[ticks.len() - 1] * 1.1;
    // Nearer labels would overlap.
    ticks.dedup_by(|next, kept| *next < 1.15 * *kept);
    let across = range.log_scale().with_key_points(ticks);
    let mut chart = ChartBuilder::on(area)
        .caption(title, (FONT, 18))
        .margin(12)
        .x_label_area_size(40)
        .y_label_area_size(65)
        .build_cartesian_2d(across, (least.max(1e-3) / 1.5..most * 1.5).log_scale())?;
    let plain = |value: &f64| (*value as f32).to_string();
    chart
        .configure_mesh()
        .max_light_lines(0)
        .label_style((FONT, 13))
        .x_desc(label)
        .y_desc("set-up and solve, µs")
        .x_label_formatter(&plain)
        .y_label_formatter(&plain)
        .draw()?;
    for (index, (is_peer, points)) in lines.into_iter().enumerate() {
        chart
            .draw_series(points.iter().map(|&point| Circle::new(point, 2, pen(index).filled())))?;
        match is_peer {
            true => chart.draw_series(DashedLineSeries::new(points, 8, 5, pen(index)))?,
            false => chart.draw_series(LineSeries::new(points, pen(index)))?,
        };
    }
    Ok(())
}
