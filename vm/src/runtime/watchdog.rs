//! One thread that keeps the time for all timeouts of the process. It exists only while there are any.

use std::collections::BTreeMap;
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use super::Control;
use crate::process::fork::Hold;
use crate::process::sync::{Bell, Mutex};
use crate::process::thread::Thread;

/// How long the thread waits for another alarm before it ends.
const LINGER: Duration = Duration::from_secs(1);
/// The host's thread-local data comes out of it too.
const STACK: usize = 2 << 20;

struct Alarms {
    /// By time, and by address among equals.
    waiting: BTreeMap<(Instant, usize), Weak<Control>>,
    watcher: Option<Watcher>,
    /// How many modules may have timeouts.
    modules: usize,
}

/// The thread goes on for as long as it finds its own bell here.
struct Watcher {
    thread: Thread,
    bell: Arc<Bell>,
    /// When it wakes by itself.
    wakes: Instant,
}

static ALARMS: Mutex<Alarms> = Mutex::new(Alarms { waiting: BTreeMap::new(), watcher: None, modules: 0 });

/// Has [`Control::ring`] called at this time. Fails if there is no thread and the system refuses one.
pub(super) fn set(control: &Arc<Control>, time: Instant) -> std::io::Result<()> {
    let mut alarms = ALARMS.lock();
    match &mut alarms.watcher {
        Some(watcher) if watcher.wakes > time => {
            watcher.wakes = time;
            watcher.bell.ring();
        }
        Some(_) => {}
        None => {
            let bell = Arc::<Bell>::default();
            let own = bell.clone();
            let thread = Thread::spawn("tierce-watchdog", STACK, move || watch(&own))?;
            alarms.watcher = Some(Watcher { thread, bell, wakes: time });
        }
    }
    alarms.waiting.insert((time, Arc::as_ptr(control) as usize), Arc::downgrade(control));
    Ok(())
}

pub(super) fn cancel(control: &Control, time: Instant) {
    ALARMS.lock().waiting.remove(&(time, std::ptr::from_ref(control) as usize));
}

pub(crate) fn add_module() {
    ALARMS.lock().modules += 1;
}

/// After the last one, the thread has ended when this returns.
pub(crate) fn remove_module() {
    let mut alarms = ALARMS.lock();
    alarms.modules -= 1;
    let is_last = alarms.modules == 0;
    let dismissed = alarms.watcher.take_if(|_| is_last);
    drop(alarms);
    if let Some(Watcher { thread, bell, .. }) = dismissed {
        bell.ring();
        drop(thread);
    }
}

/// Forgets the parent's thread and its alarms. Only a fork from within a call with a timeout starts a thread here.
pub(crate) fn restart_in_child() {
    let mut alarms = ALARMS.lock();
    alarms.watcher = None;
    let waiting = std::mem::take(&mut alarms.waiting);
    drop(alarms);
    waiting.values().filter_map(Weak::upgrade).for_each(|control| control.go_on_in_child());
}

fn watch(bell: &Arc<Bell>) {
    let mut lingered = false;
    loop {
        // An alarm that is ringing is in no list, so a fork would lose it.
        let hold = Hold::new();
        let (mut guard, now) = (ALARMS.lock(), Instant::now());
        let alarms = &mut *guard;
        let Some(watcher) = alarms.watcher.as_mut().filter(|it| Arc::ptr_eq(&it.bell, bell)) else { return };
        let next = alarms.waiting.first_key_value().map(|(&(time, _), _)| time);
        if next.is_none() && lingered {
            let earlier = alarms.watcher.take().and_then(|watcher| watcher.thread.retire());
            return drop((guard, hold, earlier));
        }
        lingered = next.is_none();
        if let Some(due) = alarms.waiting.first_entry().filter(|first| first.key().0 <= now) {
            let ((time, _), control) = due.remove_entry();
            // A control's lock is taken before this one, and its drop takes this one too.
            drop(guard);
            control.upgrade().inspect(|control| control.ring(time));
        } else {
            let time = next.map_or(LINGER, |next| LINGER.min(next - now));
            watcher.wakes = now + time;
            drop((guard, hold));
            bell.wait(time);
        }
    }
}
