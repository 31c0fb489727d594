//! The rules, in a real folder.

use std::fs::{self, Permissions};
use std::os::unix::ffi::OsStringExt;
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown, symlink};
use std::path::PathBuf;
use std::prelude::rust_2024::*;
use std::{format, thread, vec};

use super::{Disk, Lineage, Record, SaveFile, read_script};
use crate::format::tests::Model;
use crate::{Errno, Problem};

struct Folder(tempfile::TempDir);

/// A machine that is told from others by `mark`.
fn waiting(mark: u32) -> Model {
    Model { registers: [mark; 8], program: vec![11 << 28, 0], ..Model::default() }
}

fn computing(mark: u32) -> Model {
    Model { finger: 1, ..waiting(mark) }
}

impl Folder {
    fn new() -> Folder {
        Folder(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn bytes(&self, name: &str) -> Vec<u8> {
        self.path(name).into_os_string().into_vec()
    }

    /// Returns the news of a backup.
    fn save(&self, name: &str, machine: &Model, lineage: &mut Lineage) -> String {
        let (file, mut news) = (SaveFile { name: &self.bytes(name), in_use: &[] }, String::new());
        file.save::<Disk>(machine, lineage, &mut |kept| news = kept.to_string()).unwrap();
        news.replace(&format!("{}/", self.0.path().display()), "")
    }

    fn record(&self, goes_on: bool, input: &[u8]) -> Result<(), Problem> {
        let (name, game) = (self.bytes("log"), self.bytes("game"));
        let record = Record::<Disk>::open(&name, &[Some(&game)], goes_on, &mut |_| {});
        record.and_then(|mut record| record.add(input)).map_err(|error| error.1)
    }

    /// Each file in order of name, with its mark if it is a snapshot, and otherwise its text.
    fn listing(&self) -> String {
        let files = fs::read_dir(self.0.path()).unwrap().flatten().map(|file| {
            let bytes = fs::read(file.path()).unwrap();
            let mark = Model::read(&bytes).map(|machine| machine.registers[0].to_string());
            format!(
                "{}={}",
                file.file_name().display(),
                mark.unwrap_or(bytes.escape_ascii().to_string())
            )
        });
        let mut files: Vec<_> = files.collect();
        files.sort_by_key(|file| file.replace('=', " "));
        files.join(" ")
    }
}

#[test]
fn only_an_empty_file_or_an_ancestor_is_replaced_without_a_backup() {
    let (folder, mut own) = (Folder::new(), Lineage::default());
    fs::write(folder.path("game"), "").unwrap();
    for (name, mark) in [("game", 1), ("other", 2), ("game", 3)] {
        assert_eq!(folder.save(name, &waiting(mark), &mut own), "");
    }
    let news = folder.save("game", &waiting(4), &mut Lineage::default());
    assert_eq!(news, "game: the earlier file is kept as game.~1~");
    folder.save("game", &waiting(5), &mut own);
    assert_eq!(folder.listing(), "game=5 game.~1~=3 game.~2~=4 other=2");
}

#[test]
fn an_ancestor_is_known_by_its_contents() {
    let (folder, mut own) = (Folder::new(), Lineage::default());
    folder.save("game", &waiting(1), &mut own);
    fs::copy(folder.path("game"), folder.path("copy")).unwrap();
    fs::rename(folder.path("copy"), folder.path("game")).unwrap();
    assert_eq!(folder.save("game", &waiting(2), &mut own), "");
    let longer = [fs::read(folder.path("game")).unwrap(), b"notes".into()].concat();
    fs::write(folder.path("game"), longer).unwrap();
    assert_ne!(folder.save("game", &waiting(3), &mut own), "");
}

#[test]
fn a_computation_keeps_the_game_that_was_waiting_and_piles_up_no_backups() {
    let (folder, mut own) = (Folder::new(), Lineage::default());
    folder.save("game", &waiting(1), &mut own);
    assert_eq!(
        folder.save("game", &computing(2), &mut own),
        "game: the program was not waiting for input, so the earlier file is kept as game.~1~"
    );
    let about_to_read = Model { input: vec![0], ..waiting(3) };
    for machine in [about_to_read].into_iter().chain((4..40).map(computing)).chain([waiting(40)]) {
        assert_eq!(folder.save("game", &machine, &mut own), "");
    }
    assert_eq!(folder.listing(), "game=40 game.~1~=1");
}

#[test]
fn games_that_are_saved_at_once_are_all_kept() {
    let (folder, mut own) = (&Folder::new(), Lineage::default());
    folder.save("game", &waiting(0), &mut own);
    thread::scope(|scope| {
        (1..9).for_each(|mark| {
            _ = scope.spawn(move || folder.save("game", &waiting(mark), &mut { own }))
        });
    });
    let listing = folder.listing();
    let mut marks: Vec<_> = listing.split(' ').map(|file| &file[file.len() - 1..]).collect();
    marks.sort();
    assert_eq!(marks.concat(), "12345678");
}

#[test]
fn a_name_that_leaves_no_room_for_a_number_gets_a_backup_too() {
    let (folder, name) = (Folder::new(), "n".repeat(255));
    fs::write(folder.path(&name), "text").unwrap();
    folder.save(&name, &waiting(1), &mut Lineage::default());
    assert_eq!(folder.listing(), format!("{name}=1 um-kept.~1~=text"));
}

#[test]
fn a_link_is_followed_and_the_owner_and_permissions_are_kept() {
    let (folder, mut own) = (Folder::new(), Lineage::default());
    symlink("real", folder.path("link")).unwrap();
    folder.save("link", &waiting(1), &mut own);
    fs::set_permissions(folder.path("real"), Permissions::from_mode(0o640)).unwrap();
    // Only root can give a file away. For others, it is enough that nothing changes.
    let _ = chown(folder.path("real"), Some(1), Some(2));
    let rights =
        || folder.path("real").metadata().map(|it| (it.uid(), it.gid(), it.mode())).unwrap();
    let before = rights();
    folder.save("link", &waiting(2), &mut own);
    assert_eq!((rights(), &*folder.listing()), (before, "link=2 real=2"));
}

#[test]
fn a_record_goes_on_with_its_game_and_destroys_nothing() {
    let folder = Folder::new();
    for (goes_on, input) in [(false, "a"), (true, "b"), (false, "\0"), (true, "c")] {
        folder.record(goes_on, input.as_bytes()).unwrap();
    }
    assert_eq!(folder.listing(), r"log=\x00c log.~1~=ab log.~2~=\x00");
}

#[test]
fn a_record_is_not_the_snapshot_even_before_there_is_one() {
    let folder = Folder::new();
    symlink("game", folder.path("log")).unwrap();
    assert_eq!(
        (folder.record(false, b"a"), folder.path("game").exists()),
        (Err(Problem::InUse), false)
    );
    folder.save("game", &waiting(1), &mut Lineage::default());
    assert_eq!(
        (folder.record(true, b"a"), &*folder.listing()),
        (Err(Problem::InUse), "game=1 log=1")
    );
}

#[test]
fn a_script_is_read_whole() {
    let (folder, mut store) = (Folder::new(), Vec::new());
    let missing = read_script::<Disk>(&folder.bytes("script"), &mut store);
    assert_eq!(missing, Err(Problem::Read(Errno::NOT_FOUND)));
    for length in [0, 1, 1 << 16, 200_000] {
        let script: Vec<u8> = (0..251).cycle().take(length).collect();
        fs::write(folder.path("script"), &script).unwrap();
        let count = read_script::<Disk>(&folder.bytes("script"), &mut store).unwrap();
        assert!(store[..count] == script);
    }
}
