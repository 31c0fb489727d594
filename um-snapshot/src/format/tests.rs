//! The writer against the reader, and the reader against files that no writer would make.

use std::collections::BTreeMap;
use std::io::{Read, Write};
use std::prelude::rust_2024::*;
use std::vec;

use fastrand::Rng;

use super::*;
use crate::Errno;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Model {
    pub(crate) input: Vec<u8>,
    pub(crate) output: Vec<u8>,
    pub(crate) registers: [u32; 8],
    pub(crate) finger: u32,
    pub(crate) program: Vec<u32>,
    pub(crate) arrays: BTreeMap<u32, Vec<u32>>,
    pub(crate) reuse_order: Option<Vec<u32>>,
}

impl Machine for Model {
    fn input(&self) -> impl Iterator<Item = u8> + Clone {
        self.input.iter().copied()
    }
    fn output(&self) -> &[u8] {
        &self.output
    }
    fn registers(&self) -> [u32; 8] {
        self.registers
    }
    fn finger(&self) -> u32 {
        self.finger
    }
    fn program(&self) -> &[u32] {
        &self.program
    }
    fn arrays(&self) -> impl Iterator<Item = (u32, &[u32])> {
        self.arrays.iter().map(|(&id, platters)| (id, &platters[..]))
    }
    fn reuse_order(&self) -> Option<impl Iterator<Item = u32>> {
        self.reuse_order.clone().map(Vec::into_iter)
    }
}

impl Model {
    fn random(random: &mut Rng) -> Model {
        let number = |random: &mut Rng| random.u32(..) >> random.u32(0..32);
        let array = |random: &mut Rng| -> Vec<u32> {
            let length = random.choice([0, 1, 3, 255, 256, 257, 1000]).unwrap();
            let density = random.choice([1, 400]).unwrap();
            (0..length).map(|_| number(random) * u32::from(random.u32(..density) == 0)).collect()
        };
        Model {
            input: vec![random.u8(..); random.choice([0, 1, 9000]).unwrap()],
            output: vec![random.u8(..); random.usize(..3)],
            registers: [(); 8].map(|()| number(random)),
            finger: number(random),
            program: array(random),
            arrays: (0..random.u32(..9)).map(|_| (number(random).max(1), array(random))).collect(),
            reuse_order: random.bool().then(|| (0..5).map(|_| number(random)).collect()),
        }
    }

    fn file(&self) -> Vec<u8> {
        let mut body = Vec::new();
        let header = write(self, &mut |bytes| Ok(body.write_all(bytes)?)).unwrap();
        [&header.to_bytes()[..], &body].concat()
    }

    pub(crate) fn read(mut file: &[u8]) -> Result<Model, Problem> {
        let mut bytes = Vec::new();
        read_body(|buffer| Ok(file.read(buffer)?), &mut bytes)?;
        let mut body = Body::parse(&bytes, |_, _| {})?;
        let mut array = |length: u32| {
            let mut zeros = vec![0; if length < 1 << 20 { length as usize } else { 0 }];
            body.platters.fill(&mut zeros).map(|()| zeros)
        };
        let program = array(body.program_length)?;
        let arrays = body.arrays.map(|(id, length)| Ok((id, array(length)?)));
        let arrays = arrays.collect::<Result<_, Problem>>()?;
        body.platters.finish()?;
        Ok(Model {
            input: body.input.into(),
            output: body.output.into(),
            registers: body.registers,
            finger: body.finger,
            program,
            arrays,
            reuse_order: body.is_sequential.then(|| body.reuse_order.collect()),
        })
    }
}

fn seal(body: &[u8]) -> Vec<u8> {
    let header = Header { length: body.len() as u64, checksum: checksum::extend(0, body) };
    [&header.to_bytes()[..], body].concat()
}

#[test]
fn the_checksum_is_that_of_gzip_however_it_is_cut() {
    let text = b"The quick brown fox jumps over the lazy dog";
    for (start, end) in (0..=text.len()).map(|at| text.split_at(at)) {
        assert_eq!(checksum::extend(checksum::extend(0, start), end), 0x414f_a339);
    }
}

#[test]
fn what_is_written_is_read_back() {
    for seed in 0..300 {
        let model = Model::random(&mut Rng::with_seed(seed));
        assert_eq!(Model::read(&model.file()), Ok(model), "seed {seed}");
    }
}

#[test]
fn the_first_error_in_writing_is_the_result() {
    let (model, mut calls) = (Model { input: vec![0; 50_000], ..Model::default() }, 0);
    let mut sink = |_: &[u8]| {
        calls += 1;
        if calls == 2 { Err(Errno::NO_SPACE) } else { Ok(()) }
    };
    assert_eq!((write(&model, &mut sink), calls), (Err(Errno::NO_SPACE), 2));
}

#[test]
fn each_kind_of_damage_is_named() {
    let good = Model { program: vec![u32::MAX; 30], ..Model::default() }.file();
    let changed = |at: usize| [&good[..at], &[good[at] + 1], &good[at + 1..]].concat();
    let body = &good[Header::BYTES..];
    for (file, problem) in [
        (Vec::new(), Problem::Foreign),
        (changed(1), Problem::Foreign),
        (changed(8), Problem::Version(2)),
        (changed(19), Problem::CutShort),
        (changed(20), Problem::Checksum),
        (changed(30), Problem::Checksum),
        ([&good[..], b"\n"].concat(), Problem::Checksum),
        (seal(&[body, b"\0"].concat()), Problem::Malformed),
    ] {
        assert_eq!(Model::read(&file), Err(problem));
    }
    assert!((1..good.len()).all(|end| Model::read(&good[..end]) == Err(Problem::CutShort)));
    assert!((0..body.len()).all(|end| Model::read(&seal(&body[..end])) == Err(Problem::Malformed)));
}

#[test]
fn a_changed_body_is_refused_or_is_a_machine() {
    let mut opened = 0;
    for seed in 0..2000 {
        let mut random = Rng::with_seed(seed);
        let model = Model { input: Vec::new(), ..Model::random(&mut random) };
        let mut body = model.file().split_off(Header::BYTES);
        let at = random.usize(..body.len().min(120));
        body[at] = random.u8(..);
        match Model::read(&seal(&body)) {
            Ok(found) => {
                opened += 1;
                assert_eq!(Model::read(&found.file()), Ok(found), "seed {seed}");
            }
            Err(problem) => assert_eq!(problem, Problem::Malformed, "seed {seed}"),
        }
    }
    assert!((500..1800).contains(&opened), "{opened}");
}
