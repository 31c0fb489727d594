//! The cache makes a second run native from the start, and changes nothing else, whatever befalls it.

use std::fs::{self, File, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::thread;
use std::time::{Duration, SystemTime};

use um_tests::{Behaviour, CACHE_HOME, Engine, Instead, Program, RENAMES, intercept, limited, run};

use crate::run::{FEW, NEXT_TO_NONE, WORK, WORKER, at_once, observe, on_one_core, oracle, worker};

/// A program whose runs are all checked against the oracle's.
struct Subject {
    program: Program,
    expected: Behaviour,
}

impl Subject {
    fn new(program: Program) -> Subject {
        Subject { expected: oracle(&program, WORK), program }
    }

    /// The worker after its first run, and its entry.
    fn cached() -> (Subject, PathBuf) {
        let subject = Subject::new(worker());
        assert!(!subject.hits());
        let [entry] = files(&subject.folder()).try_into().unwrap();
        (subject, entry)
    }

    fn folder(&self) -> PathBuf {
        self.program.cache_home().join("um-aot")
    }

    fn command(&self) -> Command {
        at_once(&self.program)
    }

    /// Whether `command` is native from the start. It must become so in any case.
    #[track_caller]
    fn hits_with(&self, command: &mut Command) -> bool {
        let stats = observe(command, WORK, &self.expected);
        assert!(stats.interpreted < FEW, "{stats:?}");
        stats.interpreted < NEXT_TO_NONE
    }

    #[track_caller]
    fn hits(&self) -> bool {
        self.hits_with(&mut self.command())
    }
}

const TAG: &str = "CACHEDIR.TAG";

/// All but the tag.
fn files(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).into_iter().flatten();
    let mut paths: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| !path.ends_with(TAG));
    paths.sort();
    paths
}

fn other_worker() -> Subject {
    Subject::new(Program::assemble(&WORKER.replace("r5, 31", "r5, 33")))
}

fn set_mode(path: &Path, mode: u32) {
    fs::set_permissions(path, Permissions::from_mode(mode)).unwrap();
}

#[test]
fn a_second_run_is_native_from_the_start_and_does_all_its_work() {
    let (subject, _) = Subject::cached();
    assert!(subject.hits());
    for input in [&b"other input"[..], b"a failure\0"] {
        let stats = observe(&mut subject.command(), input, &oracle(&subject.program, input));
        assert!(stats.interpreted < NEXT_TO_NONE, "{stats:?}");
    }
}

#[test]
fn an_entry_goes_by_content_and_options_and_not_by_name() {
    let (subject, _) = Subject::cached();
    let (same, other) = (Subject::new(worker()), other_worker());
    assert!(same.hits_with(same.command().env(CACHE_HOME, subject.program.cache_home())));

    for expected in [false, true] {
        for ids in ["fast", "sequential"] {
            assert_eq!(subject.hits_with(subject.command().args(["--ids", ids])), expected);
        }
    }
    for expected in [false, true] {
        assert_eq!(subject.hits_with(subject.command().args(["--tune", "hoisting=off"])), expected);
    }
    assert!(subject.hits());
    fs::copy(other.program.image_path(), subject.program.image_path()).unwrap();
    assert!(!other.hits_with(&mut subject.command()));
    assert_eq!(files(&subject.folder()).len(), 5);
}

#[test]
fn it_is_in_the_home_folder_unless_an_absolute_path_says_otherwise() {
    let subject = Subject::new(worker());
    let home = subject.program.folder().join("home");
    let mut command = subject.command();
    command.current_dir(subject.program.folder()).env("HOME", &home);
    assert!(!subject.hits_with(command.env_remove(CACHE_HOME)));
    assert_eq!(files(&home.join(".cache/um-aot")).len(), 1);
    for setting in ["", "relative"] {
        assert!(subject.hits_with(command.env(CACHE_HOME, setting)));
    }
    assert!(!subject.hits_with(command.env_remove("HOME")));
    assert_eq!(files(subject.program.folder()), [home, subject.program.image_path()]);
}

#[test]
fn no_cache_neither_reads_nor_writes() {
    let (subject, _) = Subject::cached();
    assert!(!subject.hits_with(subject.command().arg("--no-cache")));
    fs::remove_dir_all(subject.program.cache_home()).unwrap();
    assert!(!subject.hits_with(subject.command().arg("--no-cache")));
    assert!(!subject.program.cache_home().exists());
}

#[test]
fn an_executable_takes_nothing_from_it_and_gives_nothing() {
    let subject = Subject::new(worker());
    let translate = |command: &mut Command| {
        run(command.env(CACHE_HOME, subject.program.cache_home()), b"").success();
        fs::read(subject.program.executable_path()).unwrap()
    };
    let first = translate(&mut subject.program.translation(&[], None));
    assert!(!subject.program.cache_home().exists() && !subject.hits());
    assert!(first == translate(&mut subject.program.translation(&[], None)));
    assert!(first == translate(&mut subject.program.translation(&["--run"], None)));
    assert!(first == translate(&mut on_one_core(subject.program.translation(&[], None))));
}

#[test]
fn it_is_private_whatever_the_umask() {
    let subject = Subject::new(worker());
    let mut shell = on_one_core(Command::new("/bin/sh"));
    shell.args(["-c", "umask 0; exec \"$@\"", "sh"]).env(CACHE_HOME, subject.program.cache_home());
    assert!(!subject.hits_with(shell.args(subject.program.command_line(Engine::Run, b""))));
    let mode = |path: &Path| path.metadata().unwrap().mode() & 0o777;
    assert_eq!((mode(&subject.folder()), mode(&files(&subject.folder())[0])), (0o700, 0o600));
}

#[test]
fn what_others_could_have_written_is_not_used() {
    let (subject, entry) = Subject::cached();
    for mode in [0o620, 0o602] {
        set_mode(&entry, mode);
        assert!(!subject.hits() && subject.hits());
    }
    let inode = entry.metadata().unwrap().ino();
    for mode in [0o770, 0o707] {
        set_mode(&subject.folder(), mode);
        assert!(!subject.hits());
        assert_eq!(entry.metadata().unwrap().ino(), inode);
    }
    set_mode(&subject.folder(), 0o700);
    // Only the superuser can give a file away.
    if std::os::unix::fs::chown(&entry, Some(entry.metadata().unwrap().uid() + 1), None).is_ok() {
        assert!(!subject.hits());
    }
}

#[test]
fn a_damaged_cut_or_foreign_entry_is_replaced() {
    let (subject, entry) = Subject::cached();
    let (good, other) = (fs::read(&entry).unwrap(), other_worker());
    other.hits();
    let flipped = [0, 16, good.len() / 3, good.len() / 2, good.len() - 1].map(|offset| {
        let mut bytes = good.clone();
        bytes[offset] ^= 1;
        bytes
    });
    let cut = [0, 7, 16, good.len() / 2, good.len() - 1].map(|length| good[..length].to_vec());
    let foreign = fs::read(&files(&other.folder())[0]).unwrap();
    let others = [foreign, [&good[..], b"\0"].concat(), vec![0; good.len()]];
    for bytes in flipped.iter().chain(&cut).chain(&others) {
        fs::write(&entry, bytes).unwrap();
        assert!(!subject.hits() && subject.hits());
    }
}

#[test]
fn an_entry_that_is_no_plain_file_is_passed_over() {
    let (subject, entry) = Subject::cached();
    let elsewhere = subject.program.folder().join("elsewhere");
    fs::write(&elsewhere, "precious").unwrap();
    let pipe = || rustix::fs::mkfifoat(rustix::fs::CWD, &entry, 0o600.into()).unwrap();
    let huge = || File::create(&entry).unwrap().set_len(1 << 36).unwrap();
    let (link, folder) =
        (|| symlink(&elsewhere, &entry).unwrap(), || fs::create_dir(&entry).unwrap());
    for make in [&pipe as &dyn Fn(), &huge, &link, &folder] {
        fs::remove_file(&entry).unwrap();
        make();
        assert!(!subject.hits());
        assert_eq!(files(&subject.folder()), std::slice::from_ref(&entry));
    }
    assert_eq!(fs::read_to_string(elsewhere).unwrap(), "precious");
}

#[test]
fn a_full_or_unwritable_cache_is_left_without_debris() {
    let subject = Subject::new(worker());
    let refusing = |calls: &[libc::c_long], argument, errno| {
        let mut command = subject.command();
        calls
            .iter()
            .for_each(|&call| intercept(&mut command, call, argument, Instead::Fail(errno)));
        command
    };
    let mut too_large =
        on_one_core(limited("-f 1", subject.program.command_line(Engine::Run, b"")));
    too_large.env(CACHE_HOME, subject.program.cache_home());
    let mut under_a_file = subject.command();
    under_a_file.env(CACHE_HOME, subject.program.image_path());
    for mut command in [
        under_a_file,
        refusing(&[libc::SYS_mkdir, libc::SYS_mkdirat], None, libc::EROFS),
        refusing(&[libc::SYS_write], Some((0, 3)), libc::ENOSPC),
        refusing(&RENAMES, None, libc::EACCES),
        too_large,
    ] {
        assert!(!subject.hits_with(&mut command));
        assert_eq!(files(&subject.folder()), [] as [PathBuf; 0], "{command:?}");
    }
}

#[test]
fn an_entry_appears_whole_or_not_at_all() {
    let (subject, entry) = Subject::cached();
    fs::remove_file(&entry).unwrap();
    let mut command = subject.command();
    RENAMES.iter().for_each(|&call| intercept(&mut command, call, None, Instead::Kill));
    let killed = run(&mut command, WORK);
    assert!(!killed.status.success() && killed.stdout == subject.expected.output);
    assert!(!entry.exists());
    assert!(!subject.hits() && subject.hits());
}

#[test]
fn runs_may_share_it_while_it_is_being_cleared() {
    let subject = Subject::new(worker());
    thread::scope(|scope| {
        for _ in 0..6 {
            scope.spawn(|| {
                for round in 0..4 {
                    let found = subject.program.run(Engine::Run, WORK).behaviour();
                    assert_eq!(found, subject.expected);
                    if round % 2 == 0 {
                        let _ = fs::remove_dir_all(subject.folder());
                    }
                }
            });
        }
    });
    subject.hits();
    assert!(subject.hits());
    assert_eq!(files(&subject.folder()).len(), 1);
}

#[test]
fn another_build_has_entries_of_its_own() {
    use object::{Object, ObjectSection};

    let (subject, _) = Subject::cached();
    let mut words = subject.program.command_line(Engine::Run, b"");
    let mut tool = fs::read(&words[0]).unwrap();
    let file = object::File::parse(&tool[..]).unwrap();
    // Without a linker's hash, the last byte of the tables for unwinding stands for any other.
    let section =
        [".note.gnu.build-id", ".eh_frame"].iter().find_map(|name| file.section_by_name(name));
    let (start, length) = section.unwrap().file_range().unwrap();
    let copy = subject.program.folder().join("um-aot");
    words[0] = copy.clone().into();
    for expected in [true, false] {
        // A child writes it, as one of another test could inherit an open file and keep it busy.
        let mut install = Command::new("/bin/sh");
        run(install.args(["-c", r#"cat >"$0" && chmod +x "$0""#]).arg(&copy), &tool).success();
        let mut command = on_one_core(Command::new(&copy));
        command.args(&words[1..]).env(CACHE_HOME, subject.program.cache_home());
        assert_eq!(subject.hits_with(&mut command), expected);
        tool[(start + length - 1) as usize] ^= 1;
    }
}

#[test]
fn it_is_tagged_for_backup_programs_to_skip() {
    let (subject, _) = Subject::cached();
    let tag = fs::read_to_string(subject.folder().join(TAG)).unwrap();
    assert!(tag.starts_with("Signature: 8a477f597d28d172789f06886806bc55\n"), "{tag}");
}

#[test]
fn other_files_in_the_folder_are_neither_deleted_nor_tagged() {
    let subject = Subject::new(worker());
    fs::create_dir_all(subject.folder()).unwrap();
    set_mode(&subject.folder(), 0o700);
    let named_by_hashes = (1..6).map(|number| format!("{number:032x}"));
    for name in named_by_hashes.chain(["thesis.tex".into()]) {
        let file = File::create(subject.folder().join(name)).unwrap();
        file.set_len(60 << 20).unwrap();
        file.set_modified(SystemTime::now() - Duration::from_secs(86_400)).unwrap();
    }
    assert!(!subject.hits() && subject.hits());
    assert_eq!(files(&subject.folder()).len(), 7);
    assert!(!subject.folder().join(TAG).exists());
}

#[test]
fn root_makes_nothing_in_another_user_s_home() {
    let subject = Subject::new(worker());
    let home = subject.program.folder().join("home");
    for last in [home.clone(), home.join(".cache")] {
        fs::create_dir(&last).unwrap();
        if std::os::unix::fs::chown(&last, Some(1), None).is_err() {
            return eprintln!("skipped, as only root can give a folder away");
        }
        assert!(!subject.hits_with(subject.command().env_remove(CACHE_HOME).env("HOME", &home)));
        assert_eq!(files(&last), [] as [PathBuf; 0]);
    }
}
