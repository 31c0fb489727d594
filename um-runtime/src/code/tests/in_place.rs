//! Large arrays of random code that run in place, against a model that copies them whole.

extern crate std;

use std::boxed::Box;
use std::vec::Vec;

use fastrand::Rng;

use super::{Tables, machine};
use crate::abi::{END_MARK, Origin};
use crate::code::machine::Machine;
use crate::code::matching::LinkedHost;
use crate::context::context;

const SEEDS: u64 = 100;
const LOADS: u32 = 100;
const ARRAYS: usize = 3;
/// Each array's code lies below this offset, and its data from here on.
const DATA: u32 = 100;
/// Register 0 is zero, and the next ones name the arrays. These two are an offset and a value.
const OFFSET: u32 = 4;
const VALUE: u32 = 5;

fn instruction(operator: u32, a: u32, b: u32, c: u32) -> u32 {
    operator << 28 | a << 6 | b << 3 | c
}

/// Accesses to any array, at a few offsets or at any, and then a load, an Abandonment, or neither.
/// What follows is an invalid instruction, at which a visit in place gives up.
fn random_array(number: u32, random: &mut Rng) -> Vec<u32> {
    let length = random.choice([4096, 4097, 5000, 150_001]).unwrap();
    let salt = random.u32(..);
    let mut platters: Vec<u32> = (0..length).map(|offset| offset ^ salt).collect();
    let mut code = Vec::new();
    for _ in 0..random.u32(..12) {
        let (array, any) = (random.u32(..=ARRAYS as u32), random.u32(DATA..length));
        let offset = random.choice([DATA, 127, 128, 4095, length - 1, any]).unwrap();
        code.push(13 << 28 | OFFSET << 25 | offset);
        code.push(match random.u8(..24) {
            0..3 => instruction(9, 0, 0, number),
            3..12 => instruction(1, VALUE, array, OFFSET),
            _ => instruction(2, array, OFFSET, VALUE),
        });
    }
    let later = (number + 1..=ARRAYS as u32).filter(|_| random.bool());
    code.extend(later.take(1).map(|next| instruction(12, 0, next, 0)));
    code.push(END_MARK);
    platters[..code.len()].copy_from_slice(&code);
    platters
}

/// The arrays by the numbers of the registers that name them.
struct Model {
    arrays: Vec<Option<Vec<u32>>>,
    offset: u32,
    value: u32,
    finger: u32,
}

impl Model {
    fn load(&mut self, number: usize) {
        (self.arrays[0], self.finger) = (self.arrays[number].clone(), 0);
    }

    /// `None` if the instruction fails.
    fn step(&mut self) -> Option<()> {
        let platter = self.arrays[0].as_ref()?[self.finger as usize];
        let [a, b, c] = [6, 3, 0].map(|shift| (platter >> shift & 7) as usize);
        match platter >> 28 {
            1 => self.value = *self.arrays[b].as_ref()?.get(self.offset as usize)?,
            2 => *self.arrays[a].as_mut()?.get_mut(self.offset as usize)? = self.value,
            9 => drop(self.arrays[c].take()?),
            12 => return self.arrays[b].is_some().then(|| self.load(b)),
            13 => self.offset = platter & 0x01ff_ffff,
            _ => return None,
        }
        self.finger += 1;
        Some(())
    }

    /// Gives both this and `machine` a new array.
    fn renew(&mut self, machine: &mut Machine, number: usize, random: &mut Rng) {
        let platters = random_array(number as u32, random);
        let id = machine.allocate(platters.len() as u32).ok().unwrap();
        let position = machine.arrays.position(id);
        machine.arrays.heap.array_mut(position).unwrap().copy_from_slice(&platters);
        context().registers[number].set(id);
        self.arrays[number] = Some(platters);
    }
}

#[test]
fn an_array_that_runs_in_place_behaves_as_its_copy_would() {
    let (mut steps_in_place, mut abandonments) = (0, 0);
    for seed in 0..SEEDS {
        let (_tables, random) = (Tables::new(), &mut Rng::with_seed(seed));
        let mut machine = machine(Box::leak(Box::new(LinkedHost(&[]))), seed.is_multiple_of(2));
        assert!(machine.program.start(&[0, 0]).is_ok());
        machine.program.begin(&mut machine.arrays, Origin::Start, 0);
        let arrays = std::vec![None; ARRAYS + 1];
        let mut model = Model { arrays, offset: 0, value: 0, finger: 0 };
        for _ in 0..LOADS {
            for number in 1..=ARRAYS {
                if model.arrays[number].is_none() {
                    model.renew(&mut machine, number, random);
                } else if random.u8(..16) == 0 {
                    assert!(machine.abandon(context().registers[number].get()).is_ok());
                    model.renew(&mut machine, number, random);
                }
            }
            context().allowance.set(i32::MAX);
            let (number, before) = (random.usize(1..=ARRAYS), context().register_values());
            let finger = machine.load_program(before[number], 0).ok().unwrap();
            // The model goes on until it is where the machine is, in the same array.
            model.load(number);
            let code = &machine.program.platters()[..DATA as usize];
            while model.finger != finger || !model.arrays[0].as_ref().unwrap().starts_with(code) {
                assert!(model.step().is_some(), "seed {seed}");
                steps_in_place += 1;
            }
            abandonments += model.arrays.iter().filter(|array| array.is_none()).count();
            let registers = context().register_values();
            assert_eq!(registers[4..6], [model.offset, model.value], "seed {seed}");
            for (array, id) in model.arrays.iter().zip(registers) {
                assert!(machine.array(id) == array.as_deref(), "seed {seed}");
            }
            assert_eq!(machine.program.fetch(machine.program.length()), END_MARK);
        }
    }
    assert!(steps_in_place > 20_000 && abandonments > 500, "{steps_in_place} {abandonments}");
}
