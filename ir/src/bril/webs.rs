//! Splits a variable into its webs: the groups of assignments that reach a common use.

use cranelift_entity::SecondaryMap;
use smallvec::SmallVec;

use super::body::{Body, Kind, Var};
use super::opcode::Opcode;

/// How many edges may be followed for each step of the function. Once that is used up, the remaining variables are
/// not split, which makes them slower but still correct.
const WORK_PER_STEP: usize = 200;
/// The block that stands for a rollback. Each `speculate` leads to it, and it leads to the label of each `guard`.
const ROLLBACK: usize = 0;

/// One mention of a variable: an argument of a step, or else its result.
#[derive(Clone, Copy)]
struct Occurrence {
    step: usize,
    arg: Option<usize>,
}

/// Gives each web of the chosen variables a new variable.
pub(super) fn split(body: &mut Body<'_>, is_chosen: impl Fn(Var) -> bool) {
    let mut occurrences = SecondaryMap::<Var, Vec<Occurrence>>::new();
    for (index, step) in body.steps.iter().enumerate() {
        let args = step.args.iter().enumerate().map(|(arg, mention)| (Some(arg), mention));
        for (arg, mention) in args.chain(step.dest.iter().map(|dest| (None, dest))) {
            // A rollback leaves shadows as they are, which the graph does not show.
            if is_chosen(mention.var) && !body.variables[mention.var].is_shadow {
                occurrences[mention.var].push(Occurrence { step: index, arg });
            }
        }
    }
    let mut graph = Graph::of(body);
    for (var, occurrences) in occurrences.iter() {
        let Some(mut webs) = graph.webs(var, occurrences) else { return };
        let mut renamed = vec![None; occurrences.len()];
        for (index, &Occurrence { step, arg }) in occurrences.iter().enumerate() {
            let step = &mut body.steps[step];
            let mention = arg.map_or(step.dest.as_mut(), |arg| step.args.get_mut(arg));
            let web =
                renamed[webs.find(index)].get_or_insert_with(|| body.variables.push(body.variables[var]));
            mention.expect("an occurrence is a mention").var = *web;
        }
    }
}

struct Graph {
    /// The block of each step.
    block_of: Vec<usize>,
    preds: Vec<SmallVec<[usize; 2]>>,
    /// For each block, its last assignment. The variable is noted so that the table need not be cleared.
    assigned: Vec<Option<(Var, usize)>>,
    /// For each block, a use that its start reaches, with the variable noted in the same way.
    live: Vec<Option<(Var, usize)>>,
    work_left: usize,
}

impl Graph {
    fn of(body: &Body<'_>) -> Self {
        let (mut block_of, mut preds) = (Vec::new(), vec![SmallVec::new(); 2]);
        let mut previous = None;
        for step in &body.steps {
            let is_cut_off = previous.is_some_and(Opcode::ends_block);
            if matches!(step.kind, Kind::Label(_)) || is_cut_off || previous == Some(Opcode::Speculate) {
                preds.push((!is_cut_off).then_some(preds.len() - 1).into_iter().collect());
            }
            block_of.push(preds.len() - 1);
            previous = step.opcode();
        }
        for (step, &block) in body.steps.iter().zip(&block_of) {
            let (from, instr) = match step.kind {
                Kind::Instr(Opcode::Jmp | Opcode::Br, instr) => (block, instr),
                Kind::Instr(Opcode::Guard, instr) => (ROLLBACK, instr),
                Kind::Instr(Opcode::Speculate, _) => {
                    preds[ROLLBACK].push(block);
                    continue;
                }
                _ => continue,
            };
            body.targets(instr).for_each(|target| preds[block_of[target]].push(from));
        }
        let (assigned, live) = (vec![None; preds.len()], vec![None; preds.len()]);
        Self { work_left: WORK_PER_STEP * block_of.len(), block_of, preds, assigned, live }
    }

    /// Which of a variable's occurrences belong together, unless the work runs out.
    fn webs(&mut self, var: Var, occurrences: &[Occurrence]) -> Option<UnionFind> {
        let noted = |note: Option<(Var, usize)>| note.filter(|note| note.0 == var).map(|note| note.1);
        let mut webs = UnionFind((0..occurrences.len()).collect());
        // Uses, each with a block whose start reaches it.
        let mut pending = Vec::new();
        for (index, occurrence) in occurrences.iter().enumerate() {
            let block = self.block_of[occurrence.step];
            match (occurrence.arg, noted(self.assigned[block])) {
                (None, _) => self.assigned[block] = Some((var, index)),
                (Some(_), Some(assignment)) => webs.union(index, assignment),
                (Some(_), None) => pending.push((index, block)),
            }
        }
        while let Some((index, block)) = pending.pop() {
            if let Some(other) = noted(self.live[block]) {
                webs.union(index, other);
                continue;
            }
            self.live[block] = Some((var, index));
            self.work_left = self.work_left.checked_sub(self.preds[block].len())?;
            for &pred in &self.preds[block] {
                match noted(self.assigned[pred]) {
                    Some(assignment) => webs.union(index, assignment),
                    None => pending.push((index, pred)),
                }
            }
        }
        Some(webs)
    }
}

/// Union-find, as each element's parent.
struct UnionFind(Vec<usize>);

impl UnionFind {
    fn find(&mut self, mut element: usize) -> usize {
        while self.0[element] != element {
            self.0[element] = self.0[self.0[element]];
            element = self.0[element];
        }
        element
    }

    fn union(&mut self, a: usize, b: usize) {
        let (a, b) = (self.find(a), self.find(b));
        self.0[a] = b;
    }
}
