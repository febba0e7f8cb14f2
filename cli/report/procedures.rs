//! The table of procedures, and for the hot ones all that the JIT made of them.

use std::collections::{BTreeMap, BTreeSet};

use maud::{Markup, Render, html};
use tierce_ir::{FuncId, print};
use tierce_vm::Tier;
use tierce_vm::recording::{Compiled, History};

use super::graph::{self, Heat};
use super::profile::{Procedure, Profile, places};
use super::source::{self, Sources};
use super::text::{Plain, count, counted, cut, percent, time};
use super::{machine_code, passes, summary};
use crate::run::compile_time;

/// A procedure is hot from this share of the time on, and so is one that was compiled.
const HOT_SHARE: f64 = 0.01;
const MOST_DETAILED: usize = 16;
/// The most compilations that are shown for one procedure.
const MOST_VERSIONS: usize = 6;
/// The table's rows beyond this many are folded away.
const FIRST_ROWS: usize = 12;
const LONGEST_NAME: usize = 80;

/// The procedures that have a section.
pub(super) struct Detailed(BTreeSet<FuncId>);

impl Detailed {
    pub(super) fn choose(profile: &Profile<'_>, wanted: &[FuncId]) -> Self {
        let is_hot = |procedure: &&Procedure<'_>| {
            !procedure.compilations.is_empty()
                || profile.is_sampled() && profile.share(profile.heat(procedure)) >= HOT_SHARE
        };
        let mut hot: Vec<_> = profile.procedures.iter().filter(is_hot).collect();
        if profile.is_sampled() {
            hot.sort_by_key(|procedure| std::cmp::Reverse(profile.heat(procedure)));
        }
        let hot = hot.into_iter().take(MOST_DETAILED).chain(profile.procedures.first());
        Self(hot.map(|procedure| procedure.id).chain(wanted.iter().copied()).collect())
    }

    pub(super) fn has(&self, func: FuncId) -> bool {
        self.0.contains(&func)
    }

    /// A link to its section, or else to its source.
    pub(super) fn link(&self, procedure: &Procedure<'_>, label: impl Render) -> Markup {
        match self.has(procedure.id) {
            true => html! { a href={ "#" (anchor(procedure.id)) } { (label) } },
            false => source::link(procedure.source.loc, label),
        }
    }
}

fn anchor(func: FuncId) -> String {
    format!("procedure-{}", func.as_u32())
}

/// What kind of code it is.
pub(super) fn title(compiled: &Compiled) -> String {
    let kind = if compiled.summary.tier == Tier::Baseline { "baseline code" } else { "optimised code" };
    match (compiled.summary.loop_line, compiled.summary.offset) {
        (None, _) => kind.into(),
        (Some(line), None) => format!("{kind} for the loop at line {line} (OSR)"),
        (Some(_), Some(offset)) => format!("{kind} for the loop at byte {offset:#x} (OSR)"),
    }
}

/// The time that a compilation took, and its outcome.
pub(super) fn cost(compiled: &Compiled) -> String {
    let summary = &compiled.summary;
    let passes = match summary.tier {
        Tier::Baseline => String::new(),
        _ if summary.skipped_passes => "too large for the passes, ".into(),
        _ => format!("passes {}, ", time(summary.optimising)),
    };
    match &summary.code {
        Ok(code) => {
            format!("{passes}Cranelift {}, {}", time(summary.generating), counted(code.len() as u64, "byte"))
        }
        Err(cause) => format!("failed: {cause}"),
    }
}

pub(super) fn table(profile: &Profile<'_>, detailed: &Detailed) -> Markup {
    let longest =
        profile.procedures.iter().map(|procedure| procedure.times.total()).max().unwrap_or_default();
    let row = |procedure: &Procedure<'_>| {
        let (own, made) = (
            procedure.times.total(),
            profile.compilations(procedure).filter(|compiled| compiled.summary.code.is_ok()),
        );
        let best = made.map(|compiled| compiled.summary.tier).max_by_key(|&tier| tier == Tier::Optimised);
        let compiling = compile_time(profile.compilations(procedure).map(|compiled| &compiled.summary));
        html! {
            tr {
                td.name { (detailed.link(procedure, cut(&procedure.source.name, LONGEST_NAME))) }
                td.figure { (percent(profile.share(own))) }
                td.figure { @if !own.is_zero() { (time(own)) } }
                td.shares { (summary::bar(&summary::parts(&procedure.times), longest)) }
                td { @if best.is_none() && procedure.first_call.is_none() { "–" } @else { (best.unwrap_or(Tier::Interpreter)) } }
                td.figure { @if !compiling.is_zero() { (time(compiling)) } }
                td.figure { @if let Some(counted) = procedure.counted { (count(counted.calls.into())) } }
            }
        }
    };
    let table = |procedures: &[Procedure<'_>]| {
        html! {
            .scroll {
                table.procedures {
                    tr {
                        th { "Procedure" } th.figure { "Share" } th.figure { "Time" } th.shares { "By tier" } th { "Best tier" }
                        th.figure { "Compiling" } th.figure title="Optimised code does not count" { "Counted calls" }
                    }
                    @for procedure in procedures { (row(procedure)) }
                }
            }
        }
    };
    let (first, rest) = profile.procedures.split_at(profile.procedures.len().min(FIRST_ROWS));
    html! {
        (table(first))
        @if !rest.is_empty() { details { summary { (counted(rest.len() as u64, "more procedure")) } (table(rest)) } }
    }
}

/// What the sections are made from.
pub(super) struct Sections<'a> {
    pub(super) profile: &'a Profile<'a>,
    pub(super) sources: &'a Sources<'a>,
    pub(super) detailed: &'a Detailed,
    pub(super) printer: print::Blocks<'a>,
    /// The history of the passes, by the index of the compilation.
    pub(super) histories: BTreeMap<usize, History>,
}

impl Sections<'_> {
    pub(super) fn render(&self) -> Markup {
        let shown = self.profile.procedures.iter().filter(|procedure| self.detailed.has(procedure.id));
        // The page starts with one version unfolded: the first that has passes to show, if any has.
        let mut versions =
            shown.clone().flat_map(|procedure| self.versions(procedure).into_iter().take(MOST_VERSIONS));
        let open =
            versions.clone().find(|index| self.histories.contains_key(index)).or_else(|| versions.next());
        let left_out = self.profile.procedures.len() - shown.clone().count();
        html! {
            (graph::definitions())
            @for (rank, procedure) in shown.enumerate() { (self.procedure(procedure, rank == 0, open)) }
            @if left_out > 0 {
                p.hint { (counted(left_out as u64, "other procedure")) " ran. " code { "--fn NAME" } " adds one here." }
            }
        }
    }

    /// Its compilations, from the one that ran longest.
    fn versions(&self, procedure: &Procedure<'_>) -> Vec<usize> {
        let mut versions = procedure.compilations.clone();
        versions.sort_by_key(|&index| std::cmp::Reverse((self.profile.code_time(index), index)));
        versions
    }

    fn procedure(&self, procedure: &Procedure<'_>, is_hottest: bool, open: Option<usize>) -> Markup {
        let (profile, source, versions) = (self.profile, procedure.source, self.versions(procedure));
        let hosts = procedure.samples.iter().filter_map(|sample| sample.place?.code);
        let hosts: BTreeSet<_> = hosts.map(|index| profile.recording.compilations[index].func).collect();
        let hosts =
            profile.procedures.iter().filter(|host| host.id != procedure.id && hosts.contains(&host.id));
        html! {
            section.procedure id=(anchor(procedure.id)) {
                h3 { code { (cut(&source.name, LONGEST_NAME)) } " " span.hint { (percent(profile.share(procedure.times.total()))) } }
                p.hint {
                    @if source.loc.line > 0 { "Declared at " (source::link(source.loc, Plain(self.sources.name_of_line(source.loc.file, source.loc.line)))) ". " }
                    @for (index, host) in hosts.take(MOST_DETAILED).enumerate() {
                        (if index == 0 { "It ran inlined in " } else { "And in " })
                        (self.detailed.link(host, cut(&host.source.name, LONGEST_NAME))) ". "
                    }
                    @if versions.is_empty() { "No code was compiled for it alone." }
                }
                details open[versions.is_empty() && is_hottest] { summary { "Control flow, as written" } (self.source_graph(procedure)) }
                @for (rank, &index) in versions.iter().enumerate() {
                    (self.version(index, open == Some(index), rank < MOST_VERSIONS))
                }
            }
        }
    }

    fn source_graph(&self, procedure: &Procedure<'_>) -> Markup {
        let mut func = procedure.source.clone();
        procedure.counted.inspect(|counted| counted.annotate(&mut func));
        // The time of a source location goes to the block that ran most, among those that share it.
        let mut blocks: Vec<_> = func.blocks.iter().zip(procedure.block_runs()).collect();
        blocks.sort_by_key(|&(_, runs)| runs);
        let mut owners = BTreeMap::new();
        for ((id, block), _) in blocks {
            owners.extend(places(block).map(|loc| (loc, id)));
        }
        let mut heat = Heat::new();
        for sample in &procedure.samples {
            let block = sample.place.and_then(|place| owners.get(&place.loc));
            block.inspect(|&&block| *heat.entry(block).or_default() += self.profile.share(sample.weight));
        }
        graph::render(&self.printer, &func, &heat, procedure.counted.is_some())
    }

    fn optimised_graph(&self, compilation: usize, history: &History) -> Markup {
        let mut heat = Heat::new();
        for sample in &self.profile.code[compilation] {
            let block = sample.place.and_then(|place| history.labels.get(place.instruction?.1));
            block.inspect(|&&block| *heat.entry(block).or_default() += self.profile.share(sample.weight));
        }
        html! { @if let Some((_, func)) = history.stages.last() { (graph::render(&self.printer, func, &heat, false)) } }
    }

    fn version(&self, compilation: usize, is_open: bool, has_room: bool) -> Markup {
        let compiled = &self.profile.recording.compilations[compilation];
        let share = percent(self.profile.share(self.profile.code_time(compilation)));
        let heading = html! {
            (super::plot::Ink::from(compiled.summary.tier).key()) b.title { (title(compiled)) } " "
            span.hint { @if !share.is_empty() { (share) " of the time; " } "ready at " (time(compiled.end())) "; " (Plain(cost(compiled))) }
        };
        html! {
            @if compiled.summary.code.is_err() || !has_room {
                p { (heading) }
            } @else {
                details.version open[is_open] {
                    summary { (heading) }
                    @if let Some(history) = self.histories.get(&compilation) {
                        h4 { "Control flow, after the passes" }
                        (self.optimised_graph(compilation, history))
                        h4 { "What each pass changed" }
                        (passes::render(&self.printer, history))
                    }
                    h4 { "Machine code" }
                    (machine_code::render(self.profile, self.sources, compilation))
                }
            }
        }
    }
}
