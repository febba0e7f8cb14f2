//! Listing directories.

use super::*;

const FILES: usize = 1500;

fn crowded() -> (Guest, TempDir, Vec<String>) {
    let (guest, folder) = Guest::with_folder();
    let names: Vec<_> = (0..FILES).map(|number| format!("file-{number:04}")).collect();
    names.iter().for_each(|name| drop(std::fs::File::create(folder.path().join(name)).unwrap()));
    (guest, folder, names)
}

/// The whole entries that one call gives, each with the cookie of the next.
fn entries(guest: &mut Guest, cookie: u64, room: u64) -> Vec<(String, u64)> {
    call!(guest, fd_readdir(ROOT, BUFFER, room, cookie, RESULT)).unwrap();
    let (mut rest, mut entries) = (guest.received(), Vec::new());
    while let Some((header, after)) = rest.split_at_checked(24)
        && let Some((name, after)) = after.split_at_checked(header[16].into())
    {
        entries.push((String::from_utf8_lossy(name).into(), u64::from_le_bytes(field(header, 0))));
        rest = after;
    }
    entries
}

#[test]
fn removing_entries_on_the_way_skips_none() {
    let (mut guest, _folder, names) = crowded();
    assert_eq!(entries(&mut guest, 0, 60), [(".".into(), 1), ("..".into(), 2)]);
    let (mut cookie, mut seen) = (2, Vec::new());
    // Only the first entry of each call is used, so the others are asked for again.
    while let Some((name, next)) = entries(&mut guest, cookie, 200).into_iter().next() {
        call!(guest, path_unlink_file(ROOT, name.as_str())).unwrap();
        seen.push(name);
        cookie = next;
    }
    seen.sort();
    assert_eq!(seen, names);
    assert_eq!(entries(&mut guest, 0, 200).len(), 2);
}

#[test]
fn a_call_reads_only_the_entries_that_it_gives() {
    let (mut guest, _folder, _) = crowded();
    // It asks whether to stop before each entry that it reads.
    guest.patience = Some(10);
    let mut cookie = 0;
    while let Some(&(_, next)) = entries(&mut guest, cookie, 200).last() {
        cookie = next;
    }
    assert_eq!(cookie, FILES as u64 + 2);
    assert_eq!(call!(guest, fd_readdir(ROOT, BUFFER, 200, 100, RESULT)), Err(Failed::Halt(Halt::Stopped)));
}

#[test]
fn any_cookie_can_be_returned_to() {
    let (mut guest, _folder, _) = crowded();
    let all = entries(&mut guest, 0, BUFFER_BYTES as u64);
    assert_eq!(all.len(), FILES + 2);
    for cookie in [1400, 3, 700, 699, 1501] {
        assert_eq!(entries(&mut guest, cookie as u64, 40), all[cookie..=cookie]);
    }
    assert_eq!(entries(&mut guest, u64::MAX, 40), []);
}
