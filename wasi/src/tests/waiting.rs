//! Sleeping, polling, and stopping what waits.

use std::io::{self, Read, Write};
use std::time::{Duration, Instant};

use rustix::pty::{self, OpenptFlags};

use super::*;
use crate::layout::record;

const STOPPED: Failed = Failed::Halt(Halt::Stopped);
/// More than any pipe or terminal holds.
const FLOOD: usize = 4 << 20;

fn clock(userdata: u64, nanoseconds: u64, is_absolute: bool) -> [u8; 48] {
    record(&[userdata, 0, 1, nanoseconds, 0, is_absolute.into()])
}

fn readable(userdata: u64, fd: u64) -> [u8; 48] {
    record(&[userdata, 1, fd])
}

/// The userdata and the flags of each event.
fn poll(guest: &mut Guest, subscriptions: &[[u8; 48]]) -> Outcome<Vec<(u64, u64)>> {
    let at = append(&mut guest.memory, subscriptions.as_flattened());
    call!(guest, poll_oneoff(at, at, subscriptions.len() as u64, RESULT))?;
    Ok((0..guest.size())
        .map(|index| (guest.word(at + index * 32), guest.word(at + index * 32 + 24)))
        .collect())
}

fn impatient() -> Guest {
    Guest { patience: Some(40), ..Guest::new() }
}

#[test]
fn a_sleep_lasts_until_its_first_clock() {
    for mut guest in [Guest::new(), impatient()] {
        let began = Instant::now();
        assert_eq!(
            poll(&mut guest, &[clock(1, u64::MAX, false), clock(2, 25_000_000, false)]),
            Ok(vec![(2, 0)])
        );
        assert!(began.elapsed() >= Duration::from_millis(25));
        assert_eq!(
            poll(&mut guest, &[clock(3, 25_000_000, true), clock(4, u64::MAX, true)]),
            Ok(vec![(3, 0)])
        );
    }
}

#[test]
fn a_poll_sees_data_and_the_end() {
    let (mut guest, (reader, mut writer)) = (Guest::new(), io::pipe().unwrap());
    guest.wasi.stdin_fd(reader);
    assert_eq!(poll(&mut guest, &[readable(1, 0), clock(2, 0, false)]), Ok(vec![(2, 0)]));
    writer.write_all(b"x").unwrap();
    assert_eq!(poll(&mut guest, &[readable(1, 0); 5000]), Ok(vec![(1, 0); 5000]));
    guest.read(0).unwrap();
    drop(writer);
    assert_eq!(poll(&mut guest, &[readable(1, 0)]), Ok(vec![(1, 1)]));
}

#[test]
fn a_bad_poll_is_refused() {
    let mut guest = Guest::new();
    assert_eq!(poll(&mut guest, &[]), fails(Errno::Inval));
    assert_eq!(poll(&mut guest, &vec![clock(0, 0, false); (1 << 16) + 1]), fails(Errno::Inval));
    assert_eq!(poll(&mut guest, &[record(&[0, 3])]), fails(Errno::Inval));
    assert_eq!(poll(&mut guest, &[readable(0, 1)]), fails(Errno::Badf));
}

#[test]
fn a_sleep_can_be_stopped() {
    assert_eq!(poll(&mut impatient(), &[clock(0, u64::MAX, false)]), Err(STOPPED));
}

#[test]
fn a_pipe_can_be_stopped_both_ways() {
    let (mut guest, (reader, writer)) = (impatient(), io::pipe().unwrap());
    guest.wasi.stdin_fd(reader).stdout_fd(writer);
    assert_eq!(guest.read(0), Err(STOPPED));
    assert_eq!(guest.write(1, &"x".repeat(FLOOD)), Err(STOPPED));
    assert!(guest.read(0).unwrap().starts_with("xxx"));
}

#[test]
fn a_long_write_arrives_whole() {
    for patience in [None, Some(u32::MAX)] {
        let (mut guest, (mut reader, writer)) = (Guest { patience, ..Guest::new() }, io::pipe().unwrap());
        let text: String = (0..50_000).map(|number| format!("{number} ")).collect();
        guest.wasi.stdout_fd(writer);
        let copy = std::thread::spawn(move || io::read_to_string(&mut reader).unwrap());
        assert_eq!(guest.write(1, &text), Ok(text.len() as u64));
        drop(guest);
        assert!(copy.join().unwrap() == text);
    }
}

#[test]
fn a_terminal_can_be_stopped_both_ways() {
    let controller = pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY).unwrap();
    pty::grantpt(&controller).and_then(|()| pty::unlockpt(&controller)).unwrap();
    let name = pty::ptsname(&controller, []).unwrap();
    let flags = rustix::fs::OFlags::RDWR | rustix::fs::OFlags::NOCTTY;
    let terminal = rustix::fs::open(name, flags, rustix::fs::Mode::empty()).unwrap();
    let mut guest = impatient();
    guest.wasi.stdin_fd(terminal.try_clone().unwrap()).stdout_fd(terminal);
    call!(guest, fd_fdstat_get(1, RESULT)).unwrap();
    assert_eq!(guest.word(RESULT), 2);
    assert_eq!(guest.read(0), Err(STOPPED));
    assert_eq!(guest.write(1, &"x\n".repeat(FLOOD)), Err(STOPPED));
}

#[test]
fn a_fifo_waits_for_its_other_end() {
    let (mut guest, folder) = Guest::with_folder();
    assert!(std::process::Command::new("mkfifo").arg(folder.path().join("fifo")).status().unwrap().success());
    guest.patience = Some(20);
    assert_eq!(guest.open(ROOT, "fifo", 0, WRITE), Err(STOPPED));
    call!(guest, path_filestat_set_times(ROOT, FOLLOW, "fifo", 0, 0, 2)).unwrap();
    let reader = guest.open(ROOT, "fifo", 0, READ).unwrap();
    assert_eq!(guest.read(reader), Err(STOPPED));
    let writer = guest.open(ROOT, "fifo", 0, WRITE).unwrap();
    call!(guest, fd_fdstat_set_flags(reader, 4)).unwrap();
    assert_eq!(guest.read(reader), fails(Errno::Again));
    guest.write(writer, "text").unwrap();
    assert_eq!(guest.read(reader).as_deref(), Ok("text"));
    assert_eq!(guest.write(writer, &"x".repeat(FLOOD)), Err(STOPPED));
}

#[test]
fn a_reader_that_gives_up_now_and_then_can_be_stopped() {
    struct Failing(io::ErrorKind);
    impl Read for Failing {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(self.0.into())
        }
    }
    for kind in [io::ErrorKind::Interrupted, io::ErrorKind::WouldBlock] {
        let mut guest = impatient();
        guest.wasi.stdin(Failing(kind));
        assert_eq!(guest.read(0), Err(STOPPED));
    }
}
