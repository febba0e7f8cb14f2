//! A recording's samples and counts, added up by procedure and by line.

use std::collections::BTreeMap;
use std::time::Duration;

use tierce_ir::internal::FunctionProfile;
use tierce_ir::{BasicBlock, BlockId, FileId, FuncId, Function, Loc, Program};
use tierce_vm::Tier;
use tierce_vm::recording::{Compiled, Recording, Sample, Work};

use super::RecordedRun;

/// With fewer samples than this, lines are shaded by their counts instead.
const FEW_SAMPLES: usize = 20;

pub(super) const WORKS: [Work; 5] = [
    Work::Guest(Tier::Interpreter),
    Work::Guest(Tier::Baseline),
    Work::Guest(Tier::Optimised),
    Work::Runtime,
    Work::Collector,
];

/// Processor time, for each of [`WORKS`].
#[derive(Clone, Copy, Default)]
pub(super) struct Times(pub(super) [Duration; WORKS.len()]);

impl Times {
    pub(super) fn add(&mut self, work: Work, time: Duration) {
        self.0[WORKS.iter().position(|&known| known == work).unwrap_or_default()] += time;
    }

    pub(super) fn total(&self) -> Duration {
        self.0.iter().sum()
    }
}

pub(super) struct Procedure<'a> {
    pub(super) id: FuncId,
    pub(super) source: &'a Function,
    /// The samples of its own lines, wherever they were inlined.
    pub(super) samples: Vec<&'a Sample>,
    pub(super) times: Times,
    pub(super) first_call: Option<Duration>,
    pub(super) counted: Option<&'a FunctionProfile>,
    /// The indices of its compilations.
    pub(super) compilations: Vec<usize>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Line {
    pub(super) time: Duration,
    /// How often it ran while it was being counted.
    pub(super) runs: u64,
}

pub(super) struct Profile<'a> {
    pub(super) program: &'a Program,
    pub(super) recording: &'a Recording,
    pub(super) times: Times,
    /// Those that ran or were compiled, the hottest first.
    pub(super) procedures: Vec<Procedure<'a>>,
    pub(super) lines: BTreeMap<(FileId, u32), Line>,
    /// For each compilation, the samples of its code.
    pub(super) code: Vec<Vec<&'a Sample>>,
}

impl<'a> Profile<'a> {
    pub(super) fn new(run: &'a RecordedRun) -> Self {
        let (program, recording) = (&run.program, &run.recording);
        let index = |id: FuncId| id.as_u32() as usize;
        let procedures = program.functions.iter().map(|(id, source)| Procedure {
            id,
            source,
            samples: Vec::new(),
            times: Times::default(),
            first_call: None,
            counted: recording.profiles[index(id)].as_ref(),
            compilations: Vec::new(),
        });
        let (mut procedures, mut times) = (procedures.collect::<Vec<_>>(), Times::default());
        let (mut lines, mut code) =
            (BTreeMap::<_, Line>::new(), vec![Vec::new(); recording.compilations.len()]);
        for sample in &recording.samples {
            times.add(sample.work, sample.weight);
            let Some(place) = sample.place else { continue };
            procedures[index(place.func)].samples.push(sample);
            procedures[index(place.func)].times.add(sample.work, sample.weight);
            lines.entry((place.loc.file, place.loc.line)).or_default().time += sample.weight;
            place.code.inspect(|&compilation| code[compilation].push(sample));
        }
        for &(id, at) in &recording.first_calls {
            procedures[index(id)].first_call.get_or_insert(at);
        }
        for (compilation, compiled) in recording.compilations.iter().enumerate() {
            procedures[index(compiled.func)].compilations.push(compilation);
        }
        procedures.retain(|procedure| {
            let was_used = procedure.first_call.is_some() || !procedure.compilations.is_empty();
            was_used || !procedure.samples.is_empty() || run.wanted.contains(&procedure.id)
        });
        for procedure in &procedures {
            for (block, runs) in
                procedure.source.blocks.values().zip(procedure.block_runs()).filter(|(_, runs)| *runs > 0)
            {
                for loc in places(block) {
                    let line = lines.entry((loc.file, loc.line)).or_default();
                    line.runs = line.runs.max(runs);
                }
            }
        }
        lines.retain(|&(_, line), _| line > 0);
        let profile = Self { program, recording, times, procedures: Vec::new(), lines, code };
        procedures.sort_by_cached_key(|procedure| {
            let time = if profile.is_sampled() { procedure.times.total() } else { Duration::ZERO };
            std::cmp::Reverse((
                time,
                procedure.block_runs().into_iter().sum::<u64>(),
                procedure.times.total(),
            ))
        });
        Self { procedures, ..profile }
    }

    pub(super) fn is_sampled(&self) -> bool {
        self.recording.samples.len() >= FEW_SAMPLES
    }

    /// A time as a share of all the sampled time.
    pub(super) fn share(&self, time: Duration) -> f64 {
        time.div_duration_f64(self.times.total().max(Duration::from_nanos(1)))
    }

    /// The time in one compilation's code, with all that was inlined into it.
    pub(super) fn code_time(&self, compilation: usize) -> Duration {
        self.code[compilation].iter().map(|sample| sample.weight).sum()
    }

    /// The time on its lines, or in its code if that is more.
    pub(super) fn heat(&self, procedure: &Procedure<'_>) -> Duration {
        procedure.times.total().max(procedure.compilations.iter().map(|&index| self.code_time(index)).sum())
    }

    /// What shades a line: its time or, in a short run, its count.
    pub(super) fn line_heat(&self, line: &Line) -> f64 {
        if self.is_sampled() { line.time.as_secs_f64() } else { line.runs as f64 }
    }

    pub(super) fn compilations(&self, procedure: &Procedure<'_>) -> impl Iterator<Item = &'a Compiled> {
        let all = &self.recording.compilations;
        procedure.compilations.iter().map(move |&index| &all[index])
    }
}

pub(super) fn places(block: &BasicBlock) -> impl Iterator<Item = Loc> {
    block.insts.iter().map(|inst| inst.pos.loc).chain([block.end.pos.loc])
}

impl Procedure<'_> {
    /// How often each block ran. Only calls and branches are counted, so the rest follows along the jumps.
    pub(super) fn block_runs(&self) -> Vec<u64> {
        let (blocks, index) = (&self.source.blocks, |id: BlockId| id.as_u32() as usize);
        let mut runs = vec![0u64; blocks.len()];
        let Some(counted) = self.counted.filter(|_| !runs.is_empty()) else { return runs };
        runs[0] = counted.calls.into();
        for (block, counts) in &counted.edges {
            blocks[*block]
                .end
                .targets()
                .zip(counts)
                .for_each(|(to, &count)| runs[index(to)] += u64::from(count));
        }
        let jumps = blocks
            .values()
            .map(|block| (block.end.edges.len() == 1).then(|| index(block.end.edges[0].target)));
        let (jumps, mut awaited) = (jumps.collect::<Vec<_>>(), vec![0; blocks.len()]);
        jumps.iter().flatten().for_each(|&to| awaited[to] += 1);
        let mut ready: Vec<_> = (0..blocks.len()).filter(|&block| awaited[block] == 0).collect();
        while let Some(block) = ready.pop() {
            let Some(to) = jumps[block] else { continue };
            runs[to] += runs[block];
            awaited[to] -= 1;
            ready.extend((awaited[to] == 0).then_some(to));
        }
        // Nothing counts a loop that has no branch.
        runs.iter().zip(awaited).map(|(&runs, awaited)| if awaited == 0 { runs } else { 0 }).collect()
    }
}
