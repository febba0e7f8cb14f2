//! `poll_oneoff`, which is also how a guest sleeps.

use std::collections::BTreeMap;
use std::os::fd::BorrowedFd;
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags};

use super::Call;
use crate::descriptors::{Descriptor, File};
use crate::errno::Errno;
use crate::halt::{Result, require};
use crate::layout::{flags, record};
use crate::memory::field;

/// The host keeps about 100 bytes for each during the call.
const MAX_SUBSCRIPTIONS: u32 = 1 << 16;

const CLOCK: u8 = 0;
const READ: u8 = 1;
const WRITE: u8 = 2;

struct Subscription {
    userdata: u64,
    kind: u8,
    trigger: Trigger,
}

#[derive(Clone, Copy)]
enum Trigger {
    /// This long after the call began.
    After(Duration),
    /// When the system says so of the descriptor at this index.
    Polled(usize),
    Now(Readiness),
}

#[derive(Clone, Copy)]
struct Readiness {
    bytes: u64,
    has_hung_up: bool,
}

/// How many bytes a stream has or takes is not known, and is at least one.
const READY: Readiness = Readiness { bytes: 1, has_hung_up: false };

/// A file on a disk is always ready.
fn disk_readiness(file: &File, kind: u8) -> Result<Readiness> {
    if kind == WRITE {
        return Ok(READY);
    }
    let bytes = file.file.metadata()?.len().saturating_sub(rustix::fs::tell(file.fd())?);
    Ok(Readiness { bytes, has_hung_up: bytes == 0 })
}

/// The distinct things that the subscriptions wait for. The system refuses to poll more than a process may have open.
#[derive(Default)]
struct Watched<'w> {
    triggers: BTreeMap<(u32, u8), Trigger>,
    polled: Vec<PollFd<'w>>,
}

impl<'w> Watched<'w> {
    fn add(&mut self, fd: u32, descriptor: &'w Descriptor, kind: u8) -> Result<Trigger> {
        if let Some(&known) = self.triggers.get(&(fd, kind)) {
            return Ok(known);
        }
        let mut poll = |fd: BorrowedFd<'w>| {
            self.polled.push(PollFd::from_borrowed_fd(
                fd,
                if kind == READ { PollFlags::IN } else { PollFlags::OUT },
            ));
            Trigger::Polled(self.polled.len() - 1)
        };
        let trigger = match (descriptor, kind) {
            (Descriptor::Input(input), READ) => {
                input.shared().map_or(Trigger::Now(READY), |shared| poll(shared.fd()))
            }
            (Descriptor::Output(output), WRITE) => {
                output.shared().map_or(Trigger::Now(READY), |shared| poll(shared.fd()))
            }
            (Descriptor::File(file), _) if file.ty.is_file() => Trigger::Now(disk_readiness(file, kind)?),
            (Descriptor::File(file), _) => poll(file.fd()),
            _ => return Err(Errno::Badf.into()),
        };
        self.triggers.insert((fd, kind), trigger);
        Ok(trigger)
    }
}

impl Subscription {
    /// Its event, if that has happened.
    fn event(&self, elapsed: Duration, polled: &[PollFd]) -> Option<[u8; 32]> {
        let Readiness { bytes, has_hung_up } = match self.trigger {
            Trigger::After(delay) => {
                (elapsed >= delay).then_some(Readiness { bytes: 0, has_hung_up: false })?
            }
            Trigger::Polled(index) => {
                let seen = Some(polled[index].revents()).filter(|seen| !seen.is_empty())?;
                Readiness { has_hung_up: seen.intersects(PollFlags::HUP | PollFlags::ERR), ..READY }
            }
            Trigger::Now(readiness) => readiness,
        };
        Some(record(&[self.userdata, u64::from(self.kind) << 16, bytes, has_hung_up.into()]))
    }
}

impl Call<'_> {
    pub(super) fn poll_oneoff(&mut self, subscriptions: u32, events: u32, count: u32, result: u32) -> Result {
        let records = self.memory.records::<48>(subscriptions, count, 8)?;
        require((1..=MAX_SUBSCRIPTIONS).contains(&count), Errno::Inval)?;
        self.memory.records::<32>(events, count, 8)?;
        let happened = self.await_events(records)?;
        self.memory.write(events, 8, happened.as_flattened())?;
        self.memory.write_size(result, happened.len())
    }

    fn await_events(&self, records: &[[u8; 48]]) -> Result<Vec<[u8; 32]>> {
        let mut watched = Watched::default();
        let subscriptions = records.iter().map(|record| self.subscribe(record, &mut watched));
        let subscriptions = subscriptions.collect::<Result<Vec<_>>>()?;
        let delays = subscriptions.iter().map(|subscription| match subscription.trigger {
            Trigger::After(delay) => delay,
            Trigger::Polled(_) => Duration::MAX,
            Trigger::Now(_) => Duration::ZERO,
        });
        let (longest, began) = (delays.min().unwrap_or_default(), Instant::now());
        let mut elapsed = Duration::ZERO;
        loop {
            let is_ready = self.stop.poll(&mut watched.polled, longest - elapsed)?;
            elapsed = began.elapsed();
            if is_ready || elapsed >= longest {
                return Ok(subscriptions
                    .iter()
                    .filter_map(|it| it.event(elapsed, &watched.polled))
                    .collect());
            }
        }
    }

    fn subscribe<'w>(&'w self, record: &[u8; 48], watched: &mut Watched<'w>) -> Result<Subscription> {
        let (kind, subject) = (record[8], u32::from_le_bytes(field(record, 16)));
        let trigger = match kind {
            CLOCK => {
                let time = Duration::from_nanos(u64::from_le_bytes(field(record, 24)));
                let [is_absolute] = flags(u16::from_le_bytes(field(record, 40)).into())?;
                let now = self.now(subject).or(Err(Errno::Inval))?;
                Trigger::After(if is_absolute { time.saturating_sub(now) } else { time })
            }
            READ | WRITE => watched.add(subject, self.wasi.descriptors.get(subject)?, kind)?,
            _ => return Err(Errno::Inval.into()),
        };
        Ok(Subscription { userdata: u64::from_le_bytes(field(record, 0)), kind, trigger })
    }
}
