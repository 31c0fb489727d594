//! Whatever the builder simplifies must keep its value, for any input and on either side of a branch.

use fastrand::Rng;
use um_isa::Reg;

use super::builder::Builder;
use super::conditions::Truth;
use crate::ir::Operand::{self, Const};
use crate::ir::{Binary, Checked, Condition, Op, Test};

const EDGES: [u32; 12] = [0, 1, 2, 3, 4, 7, 255, 256, 1 << 25, 1 << 31, u32::MAX - 1, u32::MAX];

/// A builder, with the inputs for which its operations are evaluated.
struct Trial {
    builder: Builder,
    inputs: [u32; 8],
}

impl Trial {
    fn new(inputs: [u32; 8]) -> (Trial, [Operand; 8]) {
        let mut builder = Builder::new(um_isa::Offset(0), 0);
        let entries = Reg::ALL.map(|register| Operand::Value(builder.push(Op::Entry(register))));
        (Trial { builder, inputs }, entries)
    }

    fn value(&self, operand: Operand) -> u32 {
        match (operand, self.builder.definition(operand)) {
            (Const(constant), _) => constant,
            (_, Op::Entry(register)) => self.inputs[register],
            (_, Op::Not(value)) => !self.value(Operand::Value(value)),
            (_, Op::Select(test, yes, no)) => self.value(if self.holds(test) { yes } else { no }),
            (_, Op::Binary(operator, left, right)) => {
                let (a, b) = (self.value(left), self.value(right));
                match operator {
                    Binary::Add => a.wrapping_add(b),
                    Binary::Subtract => a.wrapping_sub(b),
                    Binary::Multiply => a.wrapping_mul(b),
                    Binary::Divide => a / b,
                    Binary::And => a & b,
                    Binary::Or => a | b,
                    Binary::Xor => a ^ b,
                    Binary::ShiftLeft => a << b,
                    Binary::ShiftRight => a >> b,
                }
            }
            (_, op) => panic!("{op:?} is no arithmetic"),
        }
    }

    fn holds(&self, condition: Condition) -> bool {
        let (a, b) = (self.value(condition.left), self.value(condition.right));
        let outcome = match condition.test {
            Test::Equal => a == b,
            Test::Below => a < b,
            Test::Less => (a as i32) < b as i32,
            Test::Disjoint => a & b == 0,
        };
        outcome == condition.expected
    }

    /// One random operator on earlier results, as built and as the machine computes it.
    fn instance(&mut self, rng: &mut Rng, results: &[(Operand, u32)]) -> (Operand, u32) {
        let mut recent = || results[results.len() - 1 - rng.usize(..results.len().min(5))];
        let [(a, x), (b, y), (c, z)] = [recent(), recent(), recent()];
        let builder = &mut self.builder;
        match rng.u8(..12) {
            0 | 1 => rng.choice(EDGES).map(|edge| (Const(edge), edge)).unwrap(),
            2 | 3 => (builder.add(a, b), x.wrapping_add(y)),
            4 => (builder.multiply(a, b), x.wrapping_mul(y)),
            5 if y != 0 => (builder.divide(a, b, Checked::Needless), x / y),
            6 | 7 => (builder.select(builder.nonzero(c), a, b), if z != 0 { x } else { y }),
            8 => (builder.nand(a, a), !x),
            9 if rng.u8(..4) == 0 => {
                let Truth::Depends(condition) = builder.nonzero(c) else { return (a, x) };
                let taken = if z != 0 { condition } else { !condition };
                builder.note_passed(crate::ir::Check::Holds(taken), None);
                (builder.refine(a, taken), x)
            }
            _ => (builder.nand(a, b), !(x & y)),
        }
    }
}

#[test]
fn random_expressions_keep_their_values_bounds_and_truth() {
    for seed in 0..40_000 {
        let mut rng = Rng::with_seed(seed);
        let inputs =
            Reg::ALL.map(|_| if rng.bool() { rng.choice(EDGES).unwrap() } else { rng.u32(..) });
        let (mut trial, entries) = Trial::new(inputs);
        let mut results: Vec<_> = entries.into_iter().zip(inputs).take(rng.usize(1..4)).collect();
        for _ in 0..12 {
            let (operand, expected) = trial.instance(&mut rng, &results);
            assert_eq!(trial.value(operand), expected, "seed {seed}");
            assert!(expected <= trial.builder.maximum(operand), "seed {seed}");
            let nonzero = match trial.builder.nonzero(operand) {
                Truth::Settled(truth) => truth,
                Truth::Depends(condition) => trial.holds(condition),
            };
            assert_eq!(nonzero, expected != 0, "seed {seed}");
            results.push((operand, expected));
        }
    }
}

#[test]
fn idioms_become_single_operations() {
    let (Trial { builder: mut b, .. }, [x, y, ..]) = Trial::new([0; 8]);
    let (not_x, not_y, neither) = (b.nand(x, x), b.nand(y, y), b.nand(x, y));
    let (left, right) = (b.nand(x, neither), b.nand(y, neither));
    let (minus_y, not_difference) = (b.add(not_y, Const(1)), b.add(not_x, y));
    for (built, operator, second) in [
        (b.nand(neither, neither), Binary::And, y),
        (b.nand(not_x, not_y), Binary::Or, y),
        (b.nand(left, right), Binary::Xor, y),
        (b.add(x, minus_y), Binary::Subtract, y),
        (b.nand(not_difference, not_difference), Binary::Subtract, y),
        (b.divide(x, Const(256), Checked::Needless), Binary::ShiftRight, Const(8)),
    ] {
        assert_eq!(b.definition(built), Op::Binary(operator, x, second));
    }
}

#[test]
fn a_division_steered_round_zero_is_a_comparison() {
    let (Trial { builder: mut b, .. }, [x, y, ..]) = Trial::new([0; 8]);
    let divisor = b.select(b.nonzero(y), y, Const(1));
    let quotient = b.divide(x, divisor, Checked::Needless);
    let at_least = b.select(b.nonzero(y), quotient, Const(1));
    assert_eq!(b.nonzero(divisor), Truth::Settled(true));
    assert_eq!(b.nonzero(at_least), !b.below(x, y));
}

#[test]
fn a_product_of_a_factor_for_each_bit_is_a_shift() {
    let (mut trial, [x, n, ..]) = Trial::new([0x9000_0003, 0x55, 0, 0, 0, 0, 0, 0]);
    let b = &mut trial.builder;
    let power = [1, 2, 4, 8, 16].into_iter().fold(Const(1), |power, bit| {
        let set = b.and(n, Const(bit));
        let factor = b.select(b.nonzero(set), Const(1 << bit), Const(1));
        b.multiply(power, factor)
    });
    let count = b.binary(Binary::And, n, Const(31));
    let (left, right) = (b.multiply(x, power), b.divide(x, power, Checked::Needless));
    assert_eq!(b.definition(left), Op::Binary(Binary::ShiftLeft, x, count));
    assert_eq!(b.definition(right), Op::Binary(Binary::ShiftRight, x, count));
    assert_eq!([left, right].map(|shift| trial.value(shift)), [3 << 21, 0x9000_0003 >> 21]);
}
