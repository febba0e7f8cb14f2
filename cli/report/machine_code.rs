//! The code that ran, with the line that each instruction is for and the time that it took.

use std::time::Duration;

use maud::{Markup, html};
use tierce_ir::{Flow, Loc};
use tierce_vm::recording::Compiled;

use super::disassemble::{self, Instruction};
use super::excerpt;
use super::profile::Profile;
use super::source::Sources;
use super::text::{cut, percent, shade};

/// Only this many bytes of a compilation are listed.
const MOST_BYTES: usize = 64 << 10;

/// Disassembles each range of the code separately, so that data in one cannot misalign the decoding of the next.
fn instructions(compiled: &Compiled) -> Vec<(Instruction, Option<Loc>)> {
    let read = |offsets: std::ops::Range<usize>| {
        disassemble::native(&compiled.bytes[offsets.clone()], offsets.start)
    };
    let (mut all, mut end) = (Vec::new(), 0);
    for origin in compiled.origins.iter().take_while(|origin| origin.offsets.start < MOST_BYTES) {
        if end < origin.offsets.start {
            all.extend(read(end..origin.offsets.start).into_iter().map(|instruction| (instruction, None)));
        }
        let mut stretch = read(origin.offsets.clone());
        let is_switch = compiled
            .function
            .as_ref()
            .is_some_and(|func| matches!(func.blocks[origin.block].end.flow, Flow::Switch(_)));
        if let Some(jump) = stretch.iter().position(|instruction| is_switch && instruction.jumps_indirectly) {
            stretch.truncate(jump + 2);
            stretch.get_mut(jump + 1).into_iter().for_each(|table| table.text = "(jump table)".into());
        }
        all.extend(stretch.into_iter().map(|instruction| (instruction, Some(origin.loc))));
        end = origin.offsets.end;
    }
    all
}

pub(super) fn render(profile: &Profile<'_>, sources: &Sources<'_>, compilation: usize) -> Markup {
    let compiled = &profile.recording.compilations[compilation];
    let instructions = instructions(compiled);
    let mut times = vec![Duration::ZERO; instructions.len()];
    for sample in &profile.code[compilation] {
        let offset = sample.place.and_then(|place| place.instruction).map(|(offset, _)| offset);
        let after = offset
            .filter(|&offset| offset < MOST_BYTES)
            .map(|offset| instructions.partition_point(|(one, _)| one.offset <= offset));
        after.filter(|&after| after > 0).inspect(|after| times[after - 1] += sample.weight);
    }
    let hottest = times.iter().max().map_or(0.0, Duration::as_secs_f64);
    let line =
        |index: usize| instructions.get(index)?.1.filter(|loc| loc.line > 0).map(|loc| (loc.file, loc.line));
    let row = |index: usize| {
        html! {
            .row.(shade(times[index].as_secs_f64(), hottest)) {
                span { (percent(profile.share(times[index]))) }
                span { (format!("{:x}", instructions[index].0.offset)) }
                code { (instructions[index].0.text) }
                @if let Some((file, number)) = line(index).filter(|_| line(index) != line(index.wrapping_sub(1))) {
                    i { (sources.number(file, number)) ": " (cut(&sources.line(file, number), 60)) }
                }
            }
        }
    };
    html! {
        .listing.machine.scroll.tall tabindex="0" role="group" aria-label="Machine code" {
            (excerpt::render(instructions.len(), |index| index == 0 || !times[index].is_zero(), row))
        }
        @if compiled.bytes.len() > MOST_BYTES { p.hint { "Only its first " (MOST_BYTES >> 10) " KiB are listed." } }
    }
}
