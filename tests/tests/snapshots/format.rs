//! The format, written a third time from its page alone, and the sample that every release opens.

use std::collections::BTreeMap;
use std::fs;

use um_ref::Snapshot;
use um_tests::{Engine, Mode, workspace_root};

use crate::{ENGINES, Game, LAG};

pub(crate) const HEADER_BYTES: usize = 24;

/// What a snapshot holds.
#[derive(Clone, Debug, Default)]
pub(crate) struct Contents {
    pub(crate) input: Vec<u8>,
    pub(crate) output: Vec<u8>,
    pub(crate) registers: [u32; 8],
    pub(crate) finger: u32,
    pub(crate) sequential: bool,
    /// Array 0 included.
    pub(crate) arrays: BTreeMap<u32, Vec<u32>>,
    pub(crate) reuse_order: Vec<u32>,
}

impl Contents {
    pub(crate) fn numbers(&self) -> Vec<u32> {
        let counts = [self.arrays[&0].len(), self.arrays.len() - 1, self.reuse_order.len()];
        let mut numbers = self.registers.to_vec();
        numbers.extend([self.finger, self.sequential.into()]);
        numbers.extend(counts.map(|count| count as u32));
        for (previous, (id, platters)) in self.arrays.keys().zip(self.arrays.iter().skip(1)) {
            numbers.extend([id - previous - 1, platters.len() as u32]);
        }
        for (previous, id) in [0].iter().chain(&self.reuse_order).zip(&self.reuse_order) {
            let difference = i64::from(id.wrapping_sub(*previous) as i32);
            numbers.push(if difference < 0 { -2 * difference - 1 } else { 2 * difference } as u32);
        }
        for platters in self.arrays.values() {
            for chunk in platters.chunks(256) {
                let is_stored = platters.len() <= 256 || chunk.iter().any(|&platter| platter != 0);
                numbers.extend((platters.len() > 256).then_some(u32::from(is_stored)));
                numbers.extend(chunk.iter().filter(|_| is_stored));
            }
        }
        numbers
    }

    pub(crate) fn body(&self, numbers: &[u32]) -> Vec<u8> {
        let mut body = Vec::new();
        for bytes in [&self.input, &self.output] {
            body.extend((bytes.len() as u64).to_le_bytes().iter().chain(bytes));
        }
        for group in numbers.chunks(4) {
            let codes = body.len();
            body.push(0);
            for (index, number) in group.iter().enumerate() {
                let (code, width) = match number {
                    0 => (0, 0),
                    1..0x100 => (1, 1),
                    0x100..0x1_0000 => (2, 2),
                    _ => (3, 4),
                };
                body[codes] |= code << (2 * index);
                body.extend(&number.to_le_bytes()[..width]);
            }
        }
        body
    }

    pub(crate) fn file(&self) -> Vec<u8> {
        seal(&self.body(&self.numbers()))
    }
}

/// Puts a right header in front of any body.
pub(crate) fn seal(body: &[u8]) -> Vec<u8> {
    let (length, checksum) = (body.len() as u64, crc32fast::hash(body));
    [b"\x89UMSNAP\n\x01\0\0\0", &length.to_le_bytes()[..], &checksum.to_le_bytes(), body].concat()
}

/// In a file with no input or output, the registers are the first two groups.
pub(crate) fn end_of_registers(file: &[u8]) -> usize {
    let widths =
        |codes: u8| (0..4).map(move |index| [0, 1, 2, 4][usize::from(codes >> (2 * index) & 3)]);
    (0..2).fold(HEADER_BYTES + 2 * size_of::<u64>(), |start, _| {
        start + 1 + widths(file[start]).sum::<usize>()
    })
}

pub(crate) fn sample() -> Vec<u8> {
    fs::read(workspace_root().join("fixtures/snapshots/version-1.snapshot")).unwrap()
}

/// The sample's program had read `abcd--e-fg`, and used it up to the second minus sign.
#[test]
fn the_sample_of_version_1_opens_everywhere() {
    assert_eq!(Snapshot::from_bytes(&sample()).unwrap().input, b"e-fg");
    for engine in ENGINES {
        let game = Game::new(LAG, engine);
        fs::write(game.path("sample"), sample()).unwrap();
        assert_eq!(game.play("--resume sample", b"h.").success(), b"efgh6h2g3f4b5a!", "{engine:?}");
    }
}

#[test]
fn exact_engines_write_what_the_page_says() {
    let text = "
        const r1, 600
        alloc r2, r1
        alloc r3, r0
        alloc r4, r0
        alloc r5, r0
        abandon r3
        abandon r4
        const r1, 300
        nand r6, r0, r0
        amend r2, r1, r6
        in r7";
    let mut large = vec![0; 600];
    large[300] = u32::MAX;
    let program = um_isa::assemble(text).unwrap().into_platters();
    let expected = Contents {
        registers: [0, 300, 1, 2, 3, 4, u32::MAX, 0],
        finger: 10,
        sequential: true,
        arrays: [(0, program), (1, large), (4, vec![])].into(),
        reuse_order: vec![3],
        ..Contents::default()
    };
    // Native code need not keep a register that the program overwrites before it reads it.
    for engine in [Engine::Oracle, Engine::Native(Mode::Interpret)] {
        let game = Game::new(text, engine);
        fs::write(
            game.path("start"),
            Snapshot::new(um_ref::Machine::new(um_isa::assemble(text).unwrap())).to_bytes(),
        )
        .unwrap();
        game.play("--resume start --save game", b"").success();
        assert_eq!(fs::read(game.path("game")).unwrap(), expected.file(), "{engine:?}");
    }
}
