//! Time against problem size in each tier, and how far `auto` is from the best of them.

use plotters::prelude::*;

use crate::program::{Program, race};

const TIERS: [(&str, RGBColor); 4] = [
    ("auto", RGBColor(0, 0, 0)),
    ("interp", RGBColor(213, 94, 0)),
    ("baseline", RGBColor(0, 158, 115)),
    ("opt", RGBColor(0, 114, 178)),
];
/// Each run is the first size that takes `auto` this long.
const SECONDS: [f64; 7] = [0.0, 0.002, 0.004, 0.008, 0.02, 0.06, 0.25];
/// Once the interpreter is this many times slower than `auto`, it will not catch up, and is not timed any further.
const HOPELESS: f64 = 2.0;
const CHART: &str = "docs/warm-up.svg";
const DRAWN: [&str; 4] = ["quicksort", "mandelbrot", "binary_trees", "rules"];

/// A size, with the seconds of each tier that was timed.
type Point = (u64, [Option<f64>; 4]);

fn measure(kernel: &Program) -> Vec<Point> {
    let (mut points, mut tiers) = (Vec::<Point>::new(), vec![0, 1, 2, 3]);
    for seconds in SECONDS {
        let size = kernel.size_taking(seconds, points.last().map_or(1, |point| point.0));
        if let Some(&last) = points.last().filter(|last| last.0 == size) {
            points.push(last);
            continue;
        }
        let mut commands: Vec<_> =
            tiers.iter().map(|&tier| kernel.command(&["--tier", TIERS[tier].0], size)).collect();
        let (times, _) = race(&mut commands, if seconds < 0.02 { 9 } else { 3 }).unwrap();
        let times = std::array::from_fn(|tier| Some(times[tiers.iter().position(|&timed| timed == tier)?]));
        tiers.retain(|&tier| TIERS[tier].0 != "interp" || times[tier] < times[0].map(|auto| HOPELESS * auto));
        points.push((size, times));
    }
    points
}

pub(crate) fn print() {
    let heads = SECONDS
        .map(|seconds| if seconds == 0.0 { "size 1".into() } else { format!("{} ms", seconds * 1000.0) });
    println!("| Kernel | {} |\n|---|{}", heads.join(" | "), "---|".repeat(heads.len()));
    let mut drawn = Vec::new();
    for kernel in Program::kernels() {
        let points = measure(&kernel);
        let over_best = |(_, times): &Point| {
            times[0].unwrap() / times[1..].iter().flatten().copied().fold(f64::MAX, f64::min)
        };
        println!(
            "| {} | {} |",
            kernel.name,
            points.iter().map(|point| format!("{:.2}", over_best(point))).collect::<Vec<_>>().join(" | ")
        );
        drawn.extend(DRAWN.contains(&&*kernel.name).then_some((kernel.name, points)));
    }
    draw(&drawn).unwrap();
    println!("\nThe chart is in {CHART}.");
}

fn draw(kernels: &[(String, Vec<Point>)]) -> Result<(), Box<dyn std::error::Error>> {
    let page = SVGBackend::new(CHART, (860, 560)).into_drawing_area();
    page.fill(&WHITE)?;
    for (panel, (name, points)) in page.split_evenly((2, 2)).iter().zip(kernels) {
        let largest = points.last().map_or(1, |point| point.0) as f64;
        let mut chart = ChartBuilder::on(panel)
            .caption(name, ("sans-serif", 18))
            .margin(14)
            .x_label_area_size(36)
            .y_label_area_size(52)
            .build_cartesian_2d((1.0..largest).log_scale(), (0.5..2000.0).log_scale())?;
        let whole = |value: &f64| format!("{value:.0}");
        chart
            .configure_mesh()
            .max_light_lines(0)
            .x_labels(8)
            .x_desc("size")
            .y_desc("ms")
            .x_label_formatter(&whole)
            .y_label_formatter(&whole)
            .draw()?;
        for (tier, &(label, colour)) in TIERS.iter().enumerate().rev() {
            let line = points.iter().filter_map(|(size, times)| Some((*size as f64, times[tier]? * 1000.0)));
            let series = chart.draw_series(LineSeries::new(line, colour.stroke_width(2)))?;
            series
                .label(label)
                .legend(move |(x, y)| PathElement::new([(x, y), (x + 16, y)], colour.stroke_width(2)));
        }
        chart.configure_series_labels().position(SeriesLabelPosition::UpperLeft).draw()?;
    }
    Ok(page.present()?)
}
