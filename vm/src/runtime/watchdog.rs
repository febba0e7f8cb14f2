//! One thread that keeps the time for all timeouts of the process. It exists only while there are any.

use std::collections::BTreeMap;
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use super::StopControl;
use crate::process::fork::ForkBlocker;
use crate::process::sync::{Event, Mutex};
use crate::process::thread::Thread;

/// How long the thread waits for another alarm before it ends.
const LINGER: Duration = Duration::from_secs(1);
/// The size of the thread's stack, which must also hold the host's thread-local data.
const STACK: usize = 2 << 20;

struct Alarms {
    /// Ordered by time. The control's address tells equal times apart.
    waiting: BTreeMap<(Instant, usize), Weak<StopControl>>,
    watcher: Option<Watcher>,
    /// How many modules may have timeouts.
    modules: usize,
}

/// The watchdog's thread. It runs for as long as it finds its own event in [`ALARMS`].
struct Watcher {
    thread: Thread,
    event: Arc<Event>,
    /// When it wakes by itself.
    wakes: Instant,
}

static ALARMS: Mutex<Alarms> = Mutex::new(Alarms { waiting: BTreeMap::new(), watcher: None, modules: 0 });

/// Has [`StopControl::on_alarm`] called at this time. Fails if there is no thread and the system refuses one.
pub(super) fn set(control: &Arc<StopControl>, time: Instant) -> std::io::Result<()> {
    let mut alarms = ALARMS.lock();
    match &mut alarms.watcher {
        Some(watcher) if watcher.wakes > time => {
            watcher.wakes = time;
            watcher.event.notify();
        }
        Some(_) => {}
        None => {
            let event = Arc::<Event>::default();
            let own = event.clone();
            let thread = Thread::spawn("tierce-watchdog", STACK, move || watch(&own))?;
            alarms.watcher = Some(Watcher { thread, event, wakes: time });
        }
    }
    alarms.waiting.insert((time, Arc::as_ptr(control) as usize), Arc::downgrade(control));
    Ok(())
}

pub(super) fn cancel(control: &StopControl, time: Instant) {
    ALARMS.lock().waiting.remove(&(time, std::ptr::from_ref(control) as usize));
}

pub(crate) fn add_module() {
    ALARMS.lock().modules += 1;
}

/// If that was the last module, this waits for the thread to end.
pub(crate) fn remove_module() {
    let mut alarms = ALARMS.lock();
    alarms.modules -= 1;
    let is_last = alarms.modules == 0;
    let dismissed = alarms.watcher.take_if(|_| is_last);
    drop(alarms);
    if let Some(Watcher { thread, event, .. }) = dismissed {
        event.notify();
        drop(thread);
    }
}

/// Forgets the parent's thread and its alarms. A new thread starts only if the `fork()` came from within
/// a call that has a timeout.
pub(crate) fn restart_in_child() {
    let mut alarms = ALARMS.lock();
    alarms.watcher = None;
    let waiting = std::mem::take(&mut alarms.waiting);
    drop(alarms);
    waiting.values().filter_map(Weak::upgrade).for_each(|control| control.restart_in_child());
}

fn watch(event: &Arc<Event>) {
    let mut lingered = false;
    loop {
        // An alarm that is being delivered is in no list, so a `fork()` would lose it.
        let no_fork = ForkBlocker::new();
        let (mut guard, now) = (ALARMS.lock(), Instant::now());
        let alarms = &mut *guard;
        let Some(watcher) = alarms.watcher.as_mut().filter(|it| Arc::ptr_eq(&it.event, event)) else {
            return;
        };
        let next = alarms.waiting.first_key_value().map(|(&(time, _), _)| time);
        if next.is_none() && lingered {
            let earlier = alarms.watcher.take().and_then(|watcher| watcher.thread.retire());
            return drop((guard, no_fork, earlier));
        }
        lingered = next.is_none();
        if let Some(due) = alarms.waiting.first_entry().filter(|first| first.key().0 <= now) {
            let ((time, _), control) = due.remove_entry();
            // A control's lock is taken before this one, and its drop takes this one too.
            drop(guard);
            control.upgrade().inspect(|control| control.on_alarm(time));
        } else {
            let time = next.map_or(LINGER, |next| LINGER.min(next - now));
            watcher.wakes = now + time;
            drop((guard, no_fork));
            event.wait(time);
        }
    }
}
