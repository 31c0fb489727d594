//! Both kinds of machine, resumed from files that no writer of ours would make.

use std::{env, fs};

use fastrand::Rng;
use um_ref::{End, Script, Snapshot};
use um_tests::{Behaviour, Engine, Finished, Mode};

use crate::format::{Contents, HEADER_BYTES, end_of_registers, sample, seal};
use crate::{FRONT_ENDS, Game, LAG, complaint};

const MAX_MEMORY: u64 = 100 << 20;

#[test]
fn a_bad_file_gets_a_message_that_names_the_cause() {
    let good = sample();
    let changed = |at: usize| [&good[..at], &[good[at] + 1], &good[at + 1..]].concat();
    let newer = "is a snapshot of version 2, and the newest that this release reads is 1";
    let (foreign, cut) = ("is not a snapshot", "the snapshot is cut short");
    let damaged = "the snapshot is damaged: its checksum is wrong";
    let files = [
        (um_isa::assemble(LAG).unwrap().to_bytes(), foreign),
        (changed(8), newer),
        (good[..good.len() - 1].to_vec(), cut),
        (changed(100), damaged),
        (seal(&good[HEADER_BYTES..100]), "the snapshot is damaged: it describes no machine"),
    ];
    for engine in FRONT_ENDS {
        let game = Game::new(LAG, engine);
        for (bytes, problem) in &files {
            fs::write(game.path("bad"), bytes).unwrap();
            let finished = game.play("--resume bad --save bad", b"");
            assert_eq!(complaint(&finished), (Some(1), &*format!("bad: {problem}")), "{engine:?}");
            assert_eq!(&fs::read(game.path("bad")).unwrap(), bytes);
        }
        for (name, expected) in [
            ("no\x1bfile", "no\\u{1b}file: cannot read: No such file or directory"),
            (".", ".: cannot read: Is a directory"),
            ("/dev/zero", "/dev/zero: is not a snapshot"),
        ] {
            assert_eq!(
                complaint(&game.play(&format!("--resume {name}"), b"")),
                (Some(1), expected)
            );
        }
    }
}

/// Takes identifiers from its input. It prints the first platter of each array and replaces it with
/// two new arrays, whose identifiers it prints if `r5` is not zero. At the end of input it halts.
const PROBE: &str = "
    next: in r1
          nand r2, r1, r1
          jz r2, done
          const r4, 3
    byte: const r2, 256
          mul r1, r1, r2
          in r2
          add r1, r1, r2
          dec r4
          jnz r4, byte
          index r2, r1, r0
          outword r2
          const r4, 5
          alloc r3, r4
          amend r3, r0, r4
          abandon r1
          alloc r1, r4
          amend r1, r0, r4
          jz r5, next
          outword r3
          outword r1
          jump next
    done: halt";

/// A machine about to run `PROBE` on its own arrays, whose identifiers are dense, sparse, or laid out
/// like a heap's.
fn random_machine(random: &mut Rng) -> Contents {
    let mut contents = Contents { sequential: random.bool(), ..Contents::default() };
    contents.registers[5] = contents.sequential.into();
    contents.arrays.insert(0, um_isa::assemble(PROBE).unwrap().into_platters());
    let (spread, leaves_room) = (random.u32(0..32), random.bool());
    let mut id = if leaves_room { 4096_u32 } else { 0 };
    if leaves_room {
        contents.arrays.extend((0..random.u32(0..4)).map(|_| (random.u32(1..id), vec![id; 3])));
    }
    for _ in 0..1 << random.u32(0..9) {
        let length = random.choice([0, 1, 1, 2, 3, 9, 40, 126, 127, 256, 257, 1000]).unwrap();
        let gap = random.u32(..1 << spread) >> random.u32(0..=spread);
        id = id.saturating_add(gap).saturating_add(1);
        let density = random.choice([1, 400]).unwrap();
        let mut platter =
            |_| if random.u32(..density) == 0 { random.u32(..) >> random.u32(0..32) } else { 0 };
        let platters: Vec<u32> = (0..length).map(&mut platter).collect();
        if contents.sequential && id != u32::MAX && random.u32(0..4) == 0 {
            contents.reuse_order.push(id);
        } else {
            contents.arrays.insert(id, platters);
        }
        id = id.saturating_add(if leaves_room { length / 2 + 1 } else { 0 });
    }
    random.shuffle(&mut contents.reuse_order);
    let usable = contents.arrays.iter().skip(1).filter(|(_, platters)| !platters.is_empty());
    let mut ids: Vec<u32> = usable.map(|(&id, _)| id).collect();
    random.shuffle(&mut ids);
    contents.input = ids.iter().flat_map(|id| id.to_be_bytes()).collect();
    contents.output = (0..random.u32(0..3)).map(|_| random.u8(..)).collect();
    contents
}

/// A file with a right checksum, and a few wrong numbers or bytes.
fn mutated(contents: &Contents, random: &mut Rng) -> Vec<u8> {
    let mut numbers = contents.numbers();
    // These are the numbers between the registers and the platters.
    let structure = 8..13 + 2 * (contents.arrays.len() - 1) + contents.reuse_order.len();
    for _ in 0..random.u32(0..3) {
        let number = &mut numbers[random.usize(structure.clone())];
        let wild = random.u32(..) >> random.u32(0..32);
        *number =
            random.choice([0, 1, 2, number.wrapping_sub(1), *number / 2, wild, u32::MAX]).unwrap();
    }
    let mut body = contents.body(&numbers);
    let at = random.usize(..body.len());
    match random.u32(0..8) {
        0 => body[at] = random.u8(..),
        1 => body.truncate(at),
        2 => body.insert(at, random.u8(..)),
        3 => body[random.usize(..8)] = random.u8(..),
        _ => {}
    }
    seal(&body)
}

/// What the oracle does with the file, unless that takes too long. The limit also keeps a damaged
/// program from taking much memory, which would hide a reader that does.
fn expected(file: &[u8]) -> Option<Result<Behaviour, String>> {
    let Snapshot { mut machine, input, output, .. } = match Snapshot::from_bytes(file) {
        Ok(snapshot) => snapshot,
        Err(problem) => return Some(Err(format!("snapshot: {problem}"))),
    };
    let mut script = Script { input: &input, output };
    let Ok(end) = machine.run(&mut script, 100_000);
    let failure = match end {
        End::Halted => None,
        End::Failed(failure) => Some(machine.report(failure).to_string()),
        End::OutOfSteps => return None,
    };
    Some(Ok(Behaviour::expected(script.output, failure)))
}

fn resume(game: &Game, file: &[u8], arguments: &str) -> Finished {
    fs::write(game.path("snapshot"), file).unwrap();
    let finished = game.play(&format!("--resume snapshot {arguments}"), b"");
    let limit = MAX_MEMORY.max(own_peak_memory() + (1 << 20));
    assert!(finished.peak_memory < limit, "{} bytes", finished.peak_memory);
    finished
}

/// A child's peak starts at its parent's size, and a damaged program may allocate much in here.
fn own_peak_memory() -> u64 {
    let status = fs::read_to_string("/proc/self/status").unwrap();
    let kib = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB"));
    kib.unwrap().trim().parse::<u64>().unwrap() << 10
}

/// `usual`, or more if `SNAPSHOT_CASES` asks for a long campaign.
fn seeds(usual: u64) -> impl Iterator<Item = Rng> {
    let count = env::var("SNAPSHOT_CASES").map_or(usual, |count| count.parse().unwrap());
    (0..count).inspect(|seed| println!("seed {seed}")).map(Rng::with_seed)
}

fn probes() -> [Game; 3] {
    [Engine::Oracle, Engine::Native(Mode::SequentialIds), Engine::Native(Mode::FastIds)]
        .map(|engine| Game::new(PROBE, engine))
}

#[test]
fn any_identifiers_are_restored_and_saved_again() {
    let games = probes();
    for mut random in seeds(120) {
        let file = random_machine(&mut random).file();
        let expected = expected(&file).unwrap().unwrap();
        assert!(expected.status.success(), "{expected:?}");
        let mut states = Vec::new();
        for game in &games {
            assert_eq!(resume(game, &file, "--save again").behaviour(), expected);
            // Native code need not keep a register that the program overwrites before it reads it.
            let again = Snapshot::open(&game.path("again")).unwrap();
            std::fs::remove_file(game.path("again")).unwrap();
            let bytes = again.to_bytes();
            states.push(bytes[end_of_registers(&bytes)..].to_vec());
        }
        assert!(states[0] == states[1], "exact engines reach the same state");
    }
}

#[test]
fn no_file_with_a_right_checksum_does_harm() {
    let ([oracle, exact, fast], mut refused, mut opened) = (probes(), 0, 0);
    for mut random in seeds(200) {
        let file = mutated(&random_machine(&mut random), &mut random);
        match expected(&file) {
            None => {}
            Some(Err(message)) => {
                refused += 1;
                for game in [&oracle, &exact, &fast] {
                    let finished = resume(game, &file, "");
                    // A length that is too great for memory may be met before the end of the file.
                    let is_too_large = |message: &str| message.ends_with("out of memory");
                    let (status, found) = complaint(&finished);
                    assert_eq!(status, Some(1), "{found}");
                    assert!(
                        found == message || is_too_large(found) || is_too_large(&message),
                        "{found}"
                    );
                }
            }
            Some(Ok(behaviour)) => {
                opened += 1;
                assert_eq!(resume(&exact, &file, "").behaviour(), behaviour);
                let status = resume(&fast, &file, "").status;
                assert!(matches!(status.code(), Some(0 | 255)), "{status}");
            }
        }
    }
    assert!(refused > opened / 4 && opened > refused / 4, "{refused} refused, {opened} opened");
}

#[test]
fn memory_stays_in_proportion_to_the_machine() {
    for stride in [3, 1 << 10, 1 << 14, 1 << 18] {
        let mut contents = Contents::default();
        contents.arrays.insert(0, um_isa::assemble(PROBE).unwrap().into_platters());
        let ids = (1..=100_000.min(u32::MAX / stride)).map(|index| 4096 + index * stride);
        contents.arrays.extend(ids.map(|id| (id, vec![id])));
        let last = *contents.arrays.last_key_value().unwrap().0;
        contents.input = last.to_be_bytes().into();
        for game in &probes() {
            assert_eq!(resume(game, &contents.file(), "").success(), last.to_be_bytes());
        }
    }
}

#[test]
fn a_large_array_of_zeros_takes_little_room() {
    let text = "
        set r1, 100_000_000
        alloc r2, r1
        dec r1
        const r3, 'z'
        amend r2, r1, r3
        in r3
        index r3, r2, r1
        out r3
        halt";
    for engine in [Engine::Oracle, Engine::Native(Mode::FastIds)] {
        let game = Game::new(text, engine);
        game.play("--save game", b"").success();
        let file = fs::read(game.path("game")).unwrap();
        assert!(file.len() < 200_000, "{} bytes", file.len());
        assert_eq!(resume(&game, &file, "").success(), b"z");
    }
}
