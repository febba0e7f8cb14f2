//! The race finder misses nothing that a run shows, and keeps quiet about the usual safe patterns.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;
use tierce_ir::eval::{Evaluator, View};
use tierce_ir::{BlockType, LockId, Op, Program, Space};

use super::read;
use crate::races;

/// A pair of lines, the lower first.
type Pair = [u32; 2];

fn reported(program: &Program) -> BTreeSet<Pair> {
    races(program).unwrap().iter().map(|race| [0, 1].map(|side| race.accesses[side].loc.line)).collect()
}

/// A vector clock.
#[derive(Clone, Default)]
struct Clock(Vec<u32>);

impl Clock {
    fn merge(&mut self, other: &Self) {
        self.0.resize(self.0.len().max(other.0.len()), 0);
        self.0.iter_mut().zip(&other.0).for_each(|(ours, &theirs)| *ours = theirs.max(*ours));
    }

    fn tick(&mut self, thread: usize) {
        self.0.resize(self.0.len().max(thread + 1), 0);
        self.0[thread] += 1;
    }
}

/// A space, an object and an index.
type Cell = (Space, u64, u64);

/// The cells that the next step touches, each with whether it writes.
fn touched(view: &View<'_>, op: Op, a: &[u64]) -> Vec<(Cell, bool)> {
    let range = |block, object, indices: std::ops::Range<u64>, is_write| {
        indices
            .map(move |index| ((Space::Cell(block), object, index), is_write))
            .chain([((Space::Length(block), object, 0), false)])
    };
    let length = |block, object| view.load(Space::Length(block), &[object]).unwrap_or(0);
    match op {
        Op::Load(Space::Cell(block)) | Op::Store(Space::Cell(block)) => {
            range(block, a[0], a[1]..a[1] + 1, matches!(op, Op::Store(_))).collect()
        }
        Op::Load(space) | Op::Store(space) => vec![(
            (space, a[..space.address_len()].first().copied().unwrap_or(0), 0),
            matches!(op, Op::Store(_)),
        )],
        Op::LoadBytes(format) | Op::StoreBytes(format) => {
            let indices = a[1]..a[1].saturating_add(format.bytes().into());
            range(BlockType::BYTES, a[0], indices, matches!(op, Op::StoreBytes(_))).collect()
        }
        Op::Resize(block) => range(block, a[0], 0..length(block, a[0]).min(a[1]), false).collect(),
        Op::CompareBytes => a
            .iter()
            .flat_map(|&text| range(BlockType::BYTES, text, 0..length(BlockType::BYTES, text), false))
            .collect(),
        Op::Fill(block) => range(block, a[0], a[1]..a[2], true).collect(),
        Op::CopyCells(block) => range(block, a[0], a[1]..a[1] + a[4] - a[3], true)
            .chain(range(block, a[2], a[3]..a[4], false))
            .collect(),
        Op::Free(block) => view
            .load(Space::Length(block), a)
            .map(|_| ((Space::Length(block), a[0], 0), true))
            .into_iter()
            .collect(),
        _ => Vec::new(),
    }
}

/// The conflicting accesses of one run that happens-before leaves unordered.
fn observed(program: &Program, seed: u64) -> BTreeSet<Pair> {
    let mut clocks = vec![Clock(vec![1])];
    let mut parents = vec![None];
    let mut locks = FxHashMap::<LockId, Clock>::default();
    // For each cell: the thread, time, line and kind of each access so far.
    let mut history = FxHashMap::<Cell, Vec<(usize, u32, u32, bool)>>::default();
    let mut pairs = BTreeSet::new();
    Evaluator::new(program, &[]).scheduled_by(seed).call(
        program.function_named("main").unwrap(),
        &[],
        |view| {
            let (thread, (block, index)) = (view.thread(), view.position());
            let Some(inst) = view.function().blocks[block].insts.get(index) else { return true };
            let mut clock = clocks[thread].clone();
            match inst.op {
                Op::Fork(_) => {
                    clocks.push(clock.clone());
                    clocks[parents.len()].tick(parents.len());
                    parents.push(Some(thread));
                }
                Op::Join => clocks
                    .iter()
                    .zip(&parents)
                    .filter(|(_, parent)| **parent == Some(thread))
                    .for_each(|(child, _)| clock.merge(child)),
                Op::Acquire(lock) => clock.merge(locks.entry(lock).or_default()),
                Op::Release(lock) => _ = locks.insert(lock, clock.clone()),
                _ => {}
            }
            for (cell, is_write) in
                touched(view, inst.op, &inst.args.iter().map(|&arg| view.value(arg)).collect::<Vec<_>>())
            {
                let (earlier, line) = (history.entry(cell).or_default(), inst.pos.loc.line);
                let unordered = earlier.iter().filter(|&&(other, time, _, wrote)| {
                    (wrote || is_write) && clock.0.get(other).is_none_or(|&known| known < time)
                });
                pairs.extend(unordered.map(|access| [access.2.min(line), access.2.max(line)]));
                earlier.push((thread, clock.0[thread], line, is_write));
            }
            clock.tick(thread);
            clocks[thread] = clock;
            true
        },
    );
    pairs
}

/// With `--nocapture`, this also shows how many reports no schedule confirms.
#[test]
fn every_race_of_a_run_is_reported() {
    let mut confirmed = 0;
    let mut all = 0;
    let mut quiet = 0;
    let mut false_alarms = 0;
    for seed in 0..400 {
        let text = tierce_generator::threaded::program(seed);
        let program = read(&text);
        let reported = reported(&program);
        let seen = (0..12).flat_map(|schedule| observed(&program, schedule)).collect::<BTreeSet<_>>();
        assert!(
            seen.is_subset(&reported),
            "{:?} is missed in\n{text}",
            seen.difference(&reported).collect::<Vec<_>>()
        );
        (confirmed, all) = (confirmed + seen.len(), all + reported.len());
        (quiet, false_alarms) = (
            quiet + usize::from(seen.is_empty()),
            false_alarms + usize::from(seen.is_empty() && !reported.is_empty()),
        );
    }
    println!(
        "{confirmed} of {all} reports were confirmed; {false_alarms} of {quiet} programs without a race seen got a report"
    );
    assert!(confirmed > 200 && quiet - false_alarms > 50);
}

fn is_racy(worker: &str, main: &str) -> bool {
    let declarations =
        "global g = 0; lock l; lock m; fn take() { acquire(l); } fn bump() { g++; } fn idle() {}
        struct E { v: int } global bytes = \"0123456789abcdef\"; global rows = [[1], [2]]; global boxed: any;
        fn drop() { release(l); throw null; } fn fail() { throw new E {}; } fn start() { fork bump(); fail(); }
        fn pair(p: [int]) -> (int, [int]) { return 0, p; }";
    !reported(&read(&format!(
        "{declarations} fn w(id, p: [int]) {{ {worker} }} fn main() {{ p = new(100); {main} }}"
    )))
    .is_empty()
}

const TWICE: &str = "fork w(0, p); fork w(50, p); join;";
const MANY: &str = "for (i = 0; i < 9; i++) fork w(i, p); join;";

#[test]
fn the_usual_safe_patterns_are_quiet() {
    for (worker, main) in [
        ("take(); bump(); release(l);", MANY),
        ("g++;", "bump(); fork w(0, p); join; bump();"),
        ("g++;", "for (i = 0; i < 9; i++) { fork w(i, p); join; }"),
        ("print(g, p[1], len(p));", MANY),
        ("q = new(9); q[0] = id; free(q);", MANY),
        ("M[id] = 1;", TWICE),
        ("for (i = id; i < id + 50; i++) p[i] = 1;", TWICE),
        ("p[id]++; M[id] = 1;", MANY),
        ("p[0]++;", "for (i = 0; i < 9; i++) { q = new(1); q[0] = i; fork w(i, q); }"),
        ("fork bump(); join;", "fork w(0, p); join; g++;"),
        ("store_i32(bytes, id, 1);", "fork w(0, p); fork w(4, p); join;"),
        ("take(); try { fail(); } catch (e) { (e as E).v++; bump(); } release(l);", MANY),
        ("print(compare(bytes, bytes), resize(rows, 1)[0][0]);", MANY),
    ] {
        assert!(!is_racy(worker, main), "{worker} with {main}");
    }
}

#[test]
fn near_misses_of_them_are_reported() {
    for (worker, main) in [
        ("if (id) take(); else acquire(m); bump();", TWICE),
        ("take(); release(l); bump();", TWICE),
        ("g++;", "fork w(0, p); if (p[0]) join; bump();"),
        ("for (i = id; i <= id + 50; i++) p[i] = 1;", TWICE),
        ("p[id] = p[id + 1];", MANY),
        ("p[id]++;", "for (j = 0; j < 2; j++) for (i = 0; i < 9; i++) fork w(i, p);"),
        ("p[0]++;", "for (i = 0; i < 9; i++) { q = new(1); fork w(i, q); q[0] = i; }"),
        ("print(len(p));", "fork w(0, p); free(p);"),
        ("fork bump();", "fork w(0, p); join; g++;"),
        ("store_i32(bytes, id, 1);", "fork w(0, p); fork w(3, p); join;"),
        ("store_i16(bytes, id, 1);", MANY),
        ("print(load_i64(bytes, 0));", "fork w(0, p); bytes[7] = 1;"),
        ("print(compare(bytes, bytes));", "fork w(0, p); bytes[7] = 1;"),
        ("q = resize(p, 9);", "fork w(0, p); p[8] = 1;"),
        ("rows[0][0]++;", TWICE),
        ("(boxed as [int])[0]++;", "boxed = p; fork w(0, null); p[0] = 1;"),
        ("n, q = pair(p); q[n]++;", TWICE),
        ("take(); try { drop(); } catch (e) { bump(); }", TWICE),
        ("", "try { start(); } catch (e) { bump(); }"),
    ] {
        assert!(is_racy(worker, main), "{worker} with {main}");
    }
}

#[test]
fn a_stride_is_read_where_it_is_added() {
    // The first step adds the old `by`, which is 0, so two threads get the same `i`.
    let source = "fn work(i) { M[i] = 1; }
        fn main() { by = 0; for (i = 0; i < 4; ) { fork work(i); by, i = 1, i + by; } join; }";
    assert_eq!(reported(&read(source)), BTreeSet::from([[1, 1]]));
}
