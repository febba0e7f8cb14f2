//! What the charts share. Plotters knows only fixed colours, so it draws in placeholder colours that the page's theme
//! replaces.

use maud::{Markup, PreEscaped, html};
use plotters::coord::Shift;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use tierce_vm::Tier;
use tierce_vm::recording::Work;

/// A chart's width in pixels.
pub(super) const WIDTH: u32 = 1100;
pub(super) const AXIS: u32 = 28;

pub(super) type Rows = Cartesian2d<RangedCoordf64, RangedCoordf64>;
pub(super) type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
pub(super) type Drawn<T> = Result<T, DrawingAreaErrorKind<std::io::Error>>;

/// The tiers come first, from the lowest.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Ink {
    Interpreter,
    Baseline,
    Optimised,
    Runtime,
    Collector,
    Compiler,
    Text,
    Grid,
}

/// Each ink's variable and class in the style sheet, and its meaning.
const INKS: [(Ink, &str, &str); 8] = [
    (Ink::Interpreter, "interp", "interpreter"),
    (Ink::Baseline, "baseline", "baseline code"),
    (Ink::Optimised, "opt", "optimised code"),
    (Ink::Runtime, "runtime", "runtime calls"),
    (Ink::Collector, "collector", "collector"),
    (Ink::Compiler, "compiler", "compiler"),
    (Ink::Text, "text", ""),
    (Ink::Grid, "rule", ""),
];

impl From<Tier> for Ink {
    fn from(tier: Tier) -> Self {
        match tier {
            Tier::Interpreter => Self::Interpreter,
            Tier::Baseline => Self::Baseline,
            _ => Self::Optimised,
        }
    }
}

impl From<Work> for Ink {
    fn from(work: Work) -> Self {
        match work {
            Work::Guest(tier) => tier.into(),
            Work::Runtime => Self::Runtime,
            Work::Collector => Self::Collector,
        }
    }
}

impl Ink {
    pub(super) fn class(self) -> &'static str {
        INKS[self as usize].1
    }

    pub(super) fn meaning(self) -> &'static str {
        INKS[self as usize].2
    }

    pub(super) fn colour(self) -> RGBColor {
        RGBColor(0, 0, 1 + self as u8)
    }

    pub(super) fn key(self) -> Markup {
        html! { span.key.(self.class()) {} }
    }
}

/// The style rules that put the theme's colours in place of the placeholders.
pub(super) fn rules() -> String {
    let rule = |(ink, name, _): (Ink, &str, &str)| {
        let colour = ink.colour().2;
        let paints = ["fill", "stroke"]
            .map(|paint| format!("[{paint}=\"#0000{colour:02X}\"]{{{paint}:var(--{name})}}"));
        format!("{} .{name}{{--ink:var(--{name})}}\n", paints.concat())
    };
    INKS.map(rule).concat()
}

/// A chart. `draw` gives what is to lie over it: labels, and shapes that have tooltips.
pub(super) fn figure(
    description: &str,
    height: u32,
    draw: impl FnOnce(&Area<'_>) -> Drawn<Markup>,
) -> Markup {
    let mut picture = String::new();
    let area = SVGBackend::with_string(&mut picture, (WIDTH, height)).into_drawing_area();
    let drawn = draw(&area).and_then(|overlay| area.present().map(|()| overlay));
    drop(area);
    // In HTML an SVG needs no namespace, and the page must contain no URL.
    let picture = picture.replacen(r#" xmlns="http://www.w3.org/2000/svg""#, "", 1);
    html! {
        @match drawn {
            Ok(overlay) => .scroll tabindex="0" role="group" aria-label=(description) {
                svg.chart viewBox={ "0 0 " (WIDTH) " " (height) } { g aria-hidden="true" { (PreEscaped(picture)) } (overlay) }
            },
            Err(error) => p { "The chart cannot be drawn: " (error) },
        }
    }
}

/// Rows from the top down, over an axis of milliseconds up to `last`, between margins of so many pixels.
pub(super) fn rows<'a, 'b>(
    area: &'a Area<'b>,
    count: usize,
    last: f64,
    (left, right): (u32, u32),
) -> Drawn<ChartContext<'a, SVGBackend<'b>, Rows>> {
    let mut chart = ChartBuilder::on(area)
        .margin_left(left)
        .margin_right(right)
        .x_label_area_size(AXIS)
        .build_cartesian_2d(0.0..last, count.max(1) as f64..0.0)?;
    let (scale, unit) = if last >= 3000.0 { (1e-3, "s") } else { (1.0, "ms") };
    chart
        .configure_mesh()
        .disable_y_mesh()
        .max_light_lines(0)
        .bold_line_style(Ink::Grid.colour())
        .axis_style(Ink::Grid.colour())
        .label_style(("sans-serif", 15).into_font().color(&Ink::Text.colour()))
        .x_label_formatter(&|at| format!("{} {unit}", (at * scale * 1e4).round() / 1e4))
        .draw()?;
    Ok(chart)
}
