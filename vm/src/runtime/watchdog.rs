//! One thread that keeps the time for all timeouts of the process. It exists only while there are any.

use std::collections::BTreeMap;
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex, MutexGuard};

use super::Control;

/// How long the thread waits for another alarm before it ends.
const LINGER: Duration = Duration::from_secs(1);

struct Alarms {
    /// By time, and by address among equals.
    waiting: BTreeMap<(Instant, usize), Weak<Control>>,
    /// When the thread wakes by itself, if there is a thread.
    wakes: Option<Instant>,
}

static ALARMS: Mutex<Alarms> = Mutex::new(Alarms { waiting: BTreeMap::new(), wakes: None });
static EARLIER: Condvar = Condvar::new();

/// Has [`Control::ring`] called at this time. Fails if there is no thread and the system refuses one.
pub(super) fn set(control: &Arc<Control>, time: Instant) -> std::io::Result<()> {
    let mut alarms = ALARMS.lock();
    if alarms.wakes.is_none() {
        std::thread::Builder::new().name("tierce-watchdog".into()).spawn(watch)?;
    }
    if alarms.wakes.is_none_or(|wakes| wakes > time) {
        alarms.wakes = Some(time);
        EARLIER.notify_one();
    }
    alarms.waiting.insert((time, Arc::as_ptr(control) as usize), Arc::downgrade(control));
    Ok(())
}

pub(super) fn cancel(control: &Control, time: Instant) {
    ALARMS.lock().waiting.remove(&(time, std::ptr::from_ref(control) as usize));
}

fn watch() {
    let (mut alarms, mut lingered) = (ALARMS.lock(), false);
    loop {
        let now = Instant::now();
        let next = alarms.waiting.first_key_value().map(|(&(time, _), _)| time);
        if next.is_none() && lingered {
            alarms.wakes = None;
            return;
        }
        lingered = next.is_none();
        if let Some(due) = alarms.waiting.first_entry().filter(|first| first.key().0 <= now) {
            let ((time, _), control) = due.remove_entry();
            // A control's lock is taken before this one, and its drop takes this one too.
            MutexGuard::unlocked(&mut alarms, || control.upgrade().map(|control| control.ring(time)));
        } else {
            let wakes = next.map_or(now + LINGER, |next| next.min(now + LINGER));
            alarms.wakes = Some(wakes);
            EARLIER.wait_until(&mut alarms, wakes);
        }
    }
}
