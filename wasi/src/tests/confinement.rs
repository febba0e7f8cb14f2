//! Nothing leads out of a granted folder, or changes a read-only one.

use std::fs;
use std::os::unix::fs::{MetadataExt, symlink};
use std::path::Path;

use super::*;

/// The second granted folder.
const READ_ONLY: u64 = 4;
const BOTH_TIMES: u64 = 5;

/// Each path below this one, with all that a change would show in.
fn snapshot(path: &Path) -> Vec<String> {
    let it = path.symlink_metadata().unwrap();
    let facts = (it.len(), it.nlink(), it.modified().unwrap(), it.ctime(), it.ctime_nsec());
    let entries = it.is_dir().then(|| fs::read_dir(path).unwrap()).into_iter().flatten();
    let mut all: Vec<_> = entries.flat_map(|entry| snapshot(&entry.unwrap().path())).collect();
    all.push(format!("{path:?} {facts:?}"));
    all.sort();
    all
}

/// Grants `open`, and beside it makes `other`. Each holds `file`, `sub/file` and `empty/`.
fn neighbours() -> (Guest, TempDir) {
    let (mut guest, top) = (Guest::new(), tempfile::tempdir().unwrap());
    for folder in ["open", "other"].map(|name| top.path().join(name)) {
        ["sub", "empty"].iter().for_each(|name| fs::create_dir_all(folder.join(name)).unwrap());
        ["file", "sub/file"].iter().for_each(|name| fs::write(folder.join(name), "text").unwrap());
    }
    guest.wasi.dir(top.path().join("open"), "/open").unwrap();
    (guest, top)
}

/// Every way to change what a path names, or to name it from the writable folder.
fn changes(guest: &mut Guest, dir: u64, path: &str) -> [Outcome; 13] {
    [
        guest.open(dir, path, 0, WRITE).map(drop),
        guest.open(dir, path, CREATE, READ).map(drop),
        guest.open(dir, path, TRUNCATE, READ).map(drop),
        call!(guest, path_filestat_set_times(dir, FOLLOW, path, 1, 1, BOTH_TIMES)),
        call!(guest, path_filestat_set_times(dir, 0, path, 1, 1, BOTH_TIMES)),
        call!(guest, path_link(dir, 0, path, ROOT, "taken")),
        call!(guest, path_link(ROOT, 0, "file", dir, path)),
        call!(guest, path_rename(dir, path, ROOT, "taken")),
        call!(guest, path_rename(ROOT, "file", dir, path)),
        call!(guest, path_symlink("file", dir, path)),
        call!(guest, path_create_directory(dir, path)),
        call!(guest, path_remove_directory(dir, path)),
        call!(guest, path_unlink_file(dir, path)),
    ]
}

#[test]
fn no_path_leads_out() {
    let (mut guest, top) = neighbours();
    let other = top.path().join("other");
    symlink(&other, top.path().join("open/absolute")).unwrap();
    call!(guest, path_symlink("../other", ROOT, "relative")).unwrap();
    call!(guest, path_symlink("..", ROOT, "sub/up")).unwrap();
    call!(guest, path_rename(ROOT, "sub/up", ROOT, "moved")).unwrap();
    let before = snapshot(top.path());
    for way in ["../other", "sub/../../other", "absolute", "relative", "moved/other", other.to_str().unwrap()]
    {
        for path in ["file", "empty", "empty/", "new"].map(|name| format!("{way}/{name}")) {
            let path = path.as_str();
            let looks = [
                guest.open(ROOT, path, 0, READ).map(drop),
                call!(guest, path_filestat_get(ROOT, FOLLOW, path, RESULT)),
                call!(guest, path_filestat_get(ROOT, 0, path, RESULT)),
                call!(guest, path_readlink(ROOT, path, BUFFER, 99, RESULT)),
            ];
            for (index, outcome) in changes(&mut guest, ROOT, path).into_iter().chain(looks).enumerate() {
                assert_eq!(outcome, fails(Errno::Perm), "{path}, call {index}");
            }
        }
    }
    assert_eq!(snapshot(top.path()), before);
}

#[test]
fn a_link_at_the_end_of_a_path_is_not_followed_out() {
    for (target, path) in [("../other/file", "link"), ("../other/new", "link"), ("../other/empty", "link/")] {
        let (mut guest, top) = neighbours();
        let before = snapshot(&top.path().join("other"));
        call!(guest, path_symlink(target, ROOT, "link")).unwrap();
        assert_eq!(guest.open(ROOT, path, 0, READ), fails(Errno::Perm));
        assert_eq!(call!(guest, path_filestat_get(ROOT, FOLLOW, path, RESULT)), fails(Errno::Perm));
        assert_eq!(call!(guest, path_link(ROOT, FOLLOW, path, ROOT, "hard")), fails(Errno::Inval));
        // Those that act on the link itself may succeed.
        assert!(changes(&mut guest, ROOT, path)[..4].iter().all(Result::is_err));
        assert_eq!(snapshot(&top.path().join("other")), before, "{target}");
    }
}

#[test]
fn a_directory_is_the_top_of_its_paths() {
    let (mut guest, _top) = neighbours();
    let sub = guest.open(ROOT, "sub", DIRECTORY, READ).unwrap();
    assert_eq!(guest.open(sub, "../file", 0, READ), fails(Errno::Perm));
    assert_eq!(guest.open(ROOT, "..", 0, READ), fails(Errno::Perm));
    assert_eq!(call!(guest, path_symlink("/", ROOT, "link")), fails(Errno::Perm));
    assert!(guest.open(ROOT, "sub/../file", 0, READ).is_ok());
}

#[test]
fn a_read_only_folder_stays_as_it_is() {
    let (mut guest, top) = neighbours();
    guest.wasi.read_only_dir(top.path().join("other"), "/other").unwrap();
    let before = snapshot(top.path());
    let sub = guest.open(READ_ONLY, "sub", DIRECTORY, READ).unwrap();
    for dir in [READ_ONLY, sub] {
        for path in ["file", "empty", "new", "."] {
            for (index, outcome) in changes(&mut guest, dir, path).into_iter().enumerate() {
                assert_eq!(outcome, fails(Errno::Perm), "{path}, call {index}");
            }
        }
        let file = guest.open(dir, "file", 0, READ).unwrap();
        assert_eq!(guest.read(file).as_deref(), Ok("text"));
        call!(guest, fd_fdstat_set_flags(file, 1)).unwrap();
        assert_eq!(guest.write(file, "x"), fails(Errno::Badf));
        assert_eq!(call!(guest, fd_pwrite(file, [(0, 1)], 0, RESULT)), fails(Errno::Badf));
        assert_eq!(call!(guest, fd_allocate(file, 0, 99)), fails(Errno::Notsup));
        assert_eq!(call!(guest, fd_filestat_set_size(file, 0)), fails(Errno::Perm));
        for fd in [file, dir] {
            assert_eq!(call!(guest, fd_filestat_set_times(fd, 1, 1, BOTH_TIMES)), fails(Errno::Perm));
        }
    }
    call!(guest, fd_renumber(READ_ONLY, ROOT)).unwrap();
    assert_eq!(call!(guest, path_unlink_file(ROOT, "file")), fails(Errno::Perm));
    assert_eq!(snapshot(top.path()), before);
}

#[test]
fn files_move_between_writable_folders() {
    let (mut guest, top) = neighbours();
    guest.wasi.dir(top.path().join("other"), "/other").unwrap();
    call!(guest, path_link(ROOT, 0, "file", 4, "linked")).unwrap();
    call!(guest, path_rename(ROOT, "file", 4, "moved")).unwrap();
    assert_eq!(top.path().join("other/moved").metadata().unwrap().nlink(), 2);
}

#[test]
fn a_read_only_folder_cannot_lie_in_a_writable_one() {
    let (mut guest, top) = neighbours();
    symlink("open/sub", top.path().join("link")).unwrap();
    for inner in ["open", "link"].map(|name| top.path().join(name)) {
        let error = guest.wasi.read_only_dir(&inner, "/inner").unwrap_err().to_string();
        assert!(error.ends_with("could change the read-only `/inner` through `/open`"), "{error}");
    }
    guest.wasi.read_only_dir(top.path(), "/").unwrap();
    guest.wasi.read_only_dir(top.path().join("other/sub"), "/sub").unwrap();
    assert!(guest.wasi.dir(top.path().join("other"), "/other").is_err());
}
