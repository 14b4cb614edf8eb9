//! Draws a comparison as SVG: a panel for each metric, with a bar for each program's ratio.
//!
//! The scale is logarithmic and bars grow from 1, so a win to the left mirrors an equal loss to the right.

use super::results::{METRICS, Metric, Results};
use crate::measure::geometric_mean;

const NAMES_WIDTH: f64 = 150.0;
const PANEL_WIDTH: f64 = 210.0;
/// Kept clear at each side of a panel, for a bar's figure.
const FIGURE_WIDTH: f64 = 42.0;
const TOP: f64 = 62.0;
const ROW_HEIGHT: f64 = 18.0;
const WIN_COLOUR: &str = "#2a6fb0";
const LOSS_COLOUR: &str = "#d9731a";

pub(super) fn draw(results: &Results) -> String {
    let mut names = Vec::new();
    for summary in results.summaries() {
        names.extend(summary.races.iter().map(|race| race.program.clone()));
        names.push(format!("mean of {}", summary.worst.group));
    }
    let width = NAMES_WIDTH + PANEL_WIDTH * METRICS.len() as f64;
    let height = row_top(names.len()) + ROW_HEIGHT / 2.0;
    let caption = format!("{}. Bars to the left of 1 are wins.", results.caption());
    let mut parts = vec![
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width}" font-family="sans-serif" font-size="12">"#
        ),
        format!("<title>{}</title>", escape(&caption)),
        rectangle(0.0, 0.0, width, height, "white"),
        text(10.0, 8.0, "start", &caption),
    ];
    for (row, name) in names.iter().enumerate() {
        if row % 2 == 0 {
            parts.push(rectangle(0.0, row_top(row), width, ROW_HEIGHT, "#f3f3f3"));
        }
        parts.push(text(10.0, row_top(row), "start", name));
    }
    for (column, metric) in METRICS.iter().enumerate() {
        parts.extend(panel(results, metric, NAMES_WIDTH + PANEL_WIDTH * column as f64));
    }
    parts.join("\n") + "\n</svg>\n"
}

fn panel(results: &Results, metric: &Metric, left: f64) -> Vec<String> {
    let mut ratios = Vec::new();
    for summary in results.summaries() {
        let of_races = summary.races.iter().map(|race| race.ratio_of(metric));
        ratios.extend(of_races.clone().chain([geometric_mean(of_races)]));
    }
    let least = ratios.iter().copied().fold(0.8, f64::min).ln();
    let greatest = ratios.iter().copied().fold(1.25, f64::max).ln();
    let position = |ratio: f64| {
        left + FIGURE_WIDTH + (ratio.ln() - least) / (greatest - least) * (PANEL_WIDTH - 2.0 * FIGURE_WIDTH)
    };
    let axis = position(1.0);
    let mut parts = vec![text(left + PANEL_WIDTH / 2.0, TOP - 24.0, "middle", metric.name)];
    for (row, &ratio) in ratios.iter().enumerate() {
        let end = position(ratio);
        let (colour, gap, anchor) =
            if ratio <= 1.0 { (WIN_COLOUR, -4.0, "end") } else { (LOSS_COLOUR, 4.0, "start") };
        parts.push(rectangle(
            end.min(axis),
            row_top(row) + 3.0,
            (end - axis).abs(),
            ROW_HEIGHT - 6.0,
            colour,
        ));
        parts.push(text(
            end + gap,
            row_top(row),
            anchor,
            &format!("{ratio:.*}", if ratio < 0.1 { 3 } else { 2 }),
        ));
    }
    parts.push(rectangle(axis - 0.5, TOP, 1.0, row_top(ratios.len()) - TOP, "#333"));
    parts
}

fn row_top(row: usize) -> f64 {
    TOP + ROW_HEIGHT * row as f64
}

fn rectangle(left: f64, top: f64, width: f64, height: f64, colour: &str) -> String {
    format!(r#"<rect x="{left:.1}" y="{top:.1}" width="{width:.1}" height="{height:.1}" fill="{colour}"/>"#)
}

fn text(position: f64, top: f64, anchor: &str, content: &str) -> String {
    format!(
        r#"<text x="{position:.1}" y="{:.1}" text-anchor="{anchor}">{}</text>"#,
        top + 13.0,
        escape(content)
    )
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::compare::results::tests::sample;

    #[test]
    fn each_loss_has_a_bar_of_its_colour_and_names_are_escaped() {
        let chart = draw(&sample());
        assert_eq!(chart.matches(LOSS_COLOUR).count(), 3, "two programs, and the mean beside C++");
        assert!(chart.contains(">a&lt;b<") && !chart.contains("NaN") && !chart.contains("=\"-"), "{chart}");
    }
}
