//! Draws panels of curves and dots side by side, as SVG.

use std::error::Error;
use std::ops::Range;

use plotters::prelude::*;

/// Colours that stay apart for colour-blind readers (Okabe and Ito).
const COLOURS: [RGBColor; 6] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(60, 60, 60),
];

/// A name, a radius and points.
type Series = (String, u32, Vec<(f64, f64)>);

/// One chart. An axis whose label starts with `log ` is logarithmic.
pub struct Panel {
    title: String,
    labels: [&'static str; 2],
    series: Vec<Series>,
}

impl Panel {
    pub fn new(title: &str, x_label: &'static str, y_label: &'static str) -> Self {
        Self { title: title.into(), labels: [x_label, y_label], series: Vec::new() }
    }

    /// Adds dots of so many pixels' `radius`, or a curve if that is 0. A `name` goes in the legend.
    pub fn with(
        mut self,
        name: &str,
        radius: u32,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        let place = |value: f64, label: &str| {
            if label.starts_with("log ") { value.abs().log10() } else { value }
        };
        let points =
            points.into_iter().map(|(x, y)| (place(x, self.labels[0]), place(y, self.labels[1])));
        let points = points.filter(|(x, y)| x.is_finite() && y.is_finite()).collect();
        self.series.push((name.into(), radius, points));
        self
    }

    fn range(&self, coordinate: impl Fn(&(f64, f64)) -> f64, headroom: f64) -> Range<f64> {
        let values = self.series.iter().flat_map(|(_, _, points)| points).map(coordinate);
        let (low, high) =
            values.fold((f64::MAX, f64::MIN), |(low, high), v| (low.min(v), high.max(v)));
        let margin = 0.03 * (high - low).max(f64::MIN_POSITIVE);
        low - margin..high + margin + headroom * (high - low)
    }

    fn draw(
        &self,
        area: &DrawingArea<SVGBackend, plotters::coord::Shift>,
    ) -> Result<(), Box<dyn Error>> {
        let named = self.series.iter().filter(|(name, ..)| !name.is_empty()).count();
        let (x, y) =
            (self.range(|point| point.0, 0.0), self.range(|point| point.1, 0.085 * named as f64));
        // A logarithmic axis has at most one label for each decade.
        let counts = [(&x, 0), (&y, 1)].map(|(range, axis)| {
            if self.labels[axis].starts_with("log ") {
                ((range.end - range.start) as usize + 1).min(8)
            } else {
                7
            }
        });
        let mut chart = ChartBuilder::on(area)
            .caption(&self.title, ("sans-serif", 20))
            .margin(12)
            .x_label_area_size(44)
            .y_label_area_size(66)
            .build_cartesian_2d(x, y)?;
        let tick = |axis: usize| {
            let logarithmic = self.labels[axis].starts_with("log ");
            move |value: &f64| {
                let rounded = (value * 1e6).round() / 1e6 + 0.0;
                if logarithmic { format!("1e{rounded}") } else { rounded.to_string() }
            }
        };
        let [x_label, y_label] = self.labels.map(|label| label.trim_start_matches("log "));
        chart
            .configure_mesh()
            .max_light_lines(0)
            .label_style(("sans-serif", 16))
            .x_labels(counts[0])
            .y_labels(counts[1])
            .x_label_formatter(&tick(0))
            .y_label_formatter(&tick(1))
            .x_desc(x_label)
            .y_desc(y_label)
            .draw()?;
        for ((name, radius, points), &colour) in self.series.iter().zip(COLOURS.iter().cycle()) {
            let points = points.iter().copied();
            let drawn = match radius {
                0 => chart.draw_series(LineSeries::new(points, colour.stroke_width(2)))?,
                _ => chart.draw_series(
                    points.map(|point| Circle::new(point, *radius, colour.filled())),
                )?,
            };
            if !name.is_empty() {
                drawn
                    .label(name)
                    .legend(move |(x, y)| Circle::new((x + 10, y), 4, colour.filled()));
            }
        }
        if named > 0 {
            let mut legend = chart.configure_series_labels();
            legend.position(SeriesLabelPosition::UpperRight).background_style(WHITE.mix(0.85));
            legend.label_font(("sans-serif", 16)).draw()?;
        }
        Ok(())
    }
}

/// Writes `target/pictures/{name}.svg`, and says so on standard error.
pub fn save(name: &str, panels: &[Panel]) -> Result<(), Box<dyn Error>> {
    std::fs::create_dir_all("target/pictures")?;
    let path = format!("target/pictures/{name}.svg");
    let width = if panels.len() == 1 { 720 } else { 500 * panels.len() as u32 };
    let canvas = SVGBackend::new(&path, (width, 440)).into_drawing_area();
    canvas.fill(&WHITE)?;
    for (panel, area) in panels.iter().zip(canvas.split_evenly((1, panels.len()))) {
        panel.draw(&area)?;
    }
    canvas.present()?;
    eprintln!("wrote {path}");
    Ok(())
}
