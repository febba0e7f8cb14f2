//! How threads enter and leave their group.

use tierce_abi::{Layout, VmContext};
use tierce_ir::FuncId;

use super::{MAIN_THREAD, Member, State, ThreadGroup, ThreadHandle, ThreadNumber};
use crate::process::thread::Thread;
use crate::runtime::PendingTrap;
use crate::runtime::stacks::StackPair;

const MAX_SPARE_STACKS: usize = 16;
/// The threads that ended last may still be on their way out, so a `fork` joins only those before them.
const MAX_UNJOINED: usize = 16;

/// A member that has been added, and has no system thread yet.
pub(crate) struct NewThread {
    pub(crate) handle: ThreadHandle,
    /// The group keeps it until the member is removed.
    pub(crate) context: *mut VmContext,
    /// How many forked threads there are now, with this one.
    pub(crate) count: usize,
    pub(crate) spare_stacks: Option<StackPair>,
}

impl State {
    fn remove(&mut self, number: ThreadNumber) {
        let Some(Member { thread, parent, .. }) = self.members.remove(&number) else { return };
        self.ended.extend(thread);
        if let Some(parent) = self.members.get_mut(&parent)
            && parent.children.remove(&number)
            && parent.children.is_empty()
        {
            parent.joined.notify_one();
        }
        if self.members.len() == 1 {
            self.member(MAIN_THREAD).joined.notify_one();
        }
    }
}

impl ThreadGroup {
    /// How many threads there are, with the main thread.
    pub(crate) fn thread_count(&self) -> usize {
        self.state.lock().members.len()
    }

    /// Takes the system thread that runs a new member, which may have ended already.
    pub(crate) fn set_system_thread(&self, number: ThreadNumber, thread: Thread) {
        let state = &mut *self.state.lock();
        match state.members.get_mut(&number) {
            Some(member) => member.thread = Some(thread),
            None => state.ended.push(thread),
        }
    }

    /// Removes a member whose system thread could not be started.
    pub(crate) fn remove_unstarted(&self, number: ThreadNumber) {
        self.state.lock().remove(number);
    }

    /// Removes a running member, which frees its context. Its stacks may serve another thread.
    pub(crate) fn remove_running(&self, number: ThreadNumber, stacks: Option<StackPair>) {
        let mut state = self.state.lock();
        state.remove(number);
        self.stop_running(&mut state);
        if state.spare_stacks.len() < MAX_SPARE_STACKS {
            state.spare_stacks.extend(stacks);
        }
    }

    /// The system threads that ended a while ago. Dropping them joins them, which frees their stacks.
    pub(crate) fn take_old_threads(&self) -> Vec<Thread> {
        let mut state = self.state.lock();
        let count = state.ended.len().saturating_sub(MAX_UNJOINED);
        state.ended.drain(..count).collect()
    }

    /// Joins the threads that have ended, and unmaps their stacks. It comes before the host gets control.
    pub(crate) fn clear_ended_threads(&self) {
        let mut state = self.state.lock();
        let leftovers = (std::mem::take(&mut state.ended), std::mem::take(&mut state.spare_stacks));
        drop((state, leftovers));
    }

    /// Whether some thread has failed, so that all must end.
    pub(crate) fn has_failed(&self) -> bool {
        !self.state.lock().failures.is_empty()
    }

    /// The failure to report at the end of the host's call: a panic of the host's if there is one, or else the first.
    pub(crate) fn take_failure(&self) -> Option<PendingTrap> {
        let failures = std::mem::take(&mut self.state.lock().failures);
        let reported = failures.iter().position(PendingTrap::is_panic).unwrap_or(0);
        failures.into_iter().nth(reported)
    }
}

impl ThreadHandle {
    /// Readies the main thread, and its group, for a call from the host.
    pub(crate) fn begin_call(&mut self, procedure: FuncId) {
        self.reset_locks();
        let mut state = self.group.state.lock();
        (state.last_number, state.member(MAIN_THREAD).procedure) = (MAIN_THREAD, procedure);
    }

    /// Adds a child of this thread, unless there are `max_threads` forked threads already.
    pub(crate) fn add_child(
        &self,
        layout: &Layout,
        procedure: FuncId,
        max_threads: usize,
    ) -> Option<NewThread> {
        let member = Member::new(layout, procedure, self.number);
        let context = member.context.get();
        let mut state = self.group.state.lock();
        let count = state.members.len();
        if count > max_threads {
            return None;
        }
        state.last_number += 1;
        let (number, spare_stacks) = (state.last_number, state.spare_stacks.pop());
        state.members.insert(number, member);
        state.member(self.number).children.insert(number);
        drop(state);
        Some(NewThread { handle: Self::new(self.group.clone(), number), context, count, spare_stacks })
    }

    /// Notes that this thread's guest code has ended. After a failure, every other thread is made to end too.
    pub(crate) fn end_guest_code(&mut self, failure: Option<PendingTrap>) {
        if let Some(failure) = failure {
            let mut state = self.group.state.lock();
            if state.failures.is_empty() {
                state.request_safepoints();
            }
            // Later traps are not reported, and each may hold a long message. But what the host made is kept, so that
            // none of its code runs here.
            if state.failures.is_empty() || !failure.is_plain_trap() {
                state.failures.push(failure);
            }
        }
        self.abandon_locks();
    }

    /// Waits until this thread's children have ended. It is for a blocking region.
    pub(crate) fn wait_for_children(&self) {
        self.wait_while(|state| !state.member(self.number).children.is_empty());
    }

    /// Has the main thread wait until all others have ended. It is for a blocking region.
    pub(crate) fn wait_for_all(&self) {
        self.wait_while(|state| state.members.len() > 1);
    }

    fn wait_while(&self, condition: impl FnMut(&mut State) -> bool) {
        let mut state = self.group.state.lock();
        let joined = state.member(self.number).joined.clone();
        drop(joined.wait_while(state, condition));
    }
}
