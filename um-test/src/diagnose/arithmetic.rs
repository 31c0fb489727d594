//! What the operators that only compute give under each mistake.

use super::mistake::Mistake::{self, *};
use super::model::Fate;

/// A mistake can let a value outgrow a platter, or become negative.
pub(super) type Value = i64;
pub(super) const MASK: Value = u32::MAX as Value;
/// Stands for whatever was in memory that was never cleared. It is not 0.
pub(super) const JUNK: Value = Value::MIN + 1;

/// What Division makes of a value that does not fit a platter. That depends on the machine's language.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum WideDivision {
    Masked,
    Unsigned,
    RoundedDown,
    RoundedToZero,
}

/// The new value of the register that `platter` writes, given its registers' values.
pub(super) fn compute(
    mistakes: &[Mistake],
    wide: WideDivision,
    platter: u32,
    [a, b, c]: [Value; 3],
) -> Result<Value, Fate> {
    let has = |mistake| mistakes.contains(&mistake);
    let signed = |value: Value| Value::from(value as i32);
    let (sum, product, value) =
        (b.wrapping_add(c), b.wrapping_mul(c), Value::from(platter & 0x1ff_ffff));
    Ok(match platter >> 28 {
        0 if is_true(mistakes, c) => b,
        0 => a,
        3..=6 if b == JUNK || c == JUNK => return Err(Fate::GoesAstray),

        3 if has(AddDoesNotWrap) || has(RegistersWide) => sum,
        3 if has(AddWrongModulus) => sum.rem_euclid(MASK),
        3 if has(AddReducedAgain) => (sum & MASK) % MASK,
        3 if has(AddSaturates) => sum.min(MASK),
        3 if has(AddSigned) => signed(sum),
        3 if has(AddTraps) && sum > MASK => return Err(Fate::Stops),
        3 => sum & MASK,

        4 if has(MultiplyDoesNotWrap) || has(RegistersWide) => product,
        4 if has(MultiplyWrongModulus) => {
            (i128::from(b) * i128::from(c)).rem_euclid(MASK.into()) as Value
        }
        4 if has(MultiplyReducedAgain) => (product & MASK) % MASK,
        4 if has(MultiplyInFloat) => (b as f64 * c as f64) as i128 as Value & MASK,
        4 if has(MultiplySigned) => signed(product),
        4 if has(MultiplyTraps) && product as u64 > MASK as u64 => return Err(Fate::Stops),
        4 => product & MASK,

        5 => divide(mistakes, wide, b, c).ok_or(Fate::GoesAstray)?,

        6 if has(NandIsAnd) => b & c,
        6 if has(NandIsNor) => !(b | c) & MASK,
        6 if has(NandIsXnor) => !(b ^ c) & MASK,
        6 if has(NandIsXor) => b ^ c,
        6 if has(NandInvertsB) => !b & c,
        6 if has(NandIsLogical) => Value::from(b & c == 0),
        6 if has(NandTooWide) || has(RegistersWide) => !(b & c),
        6 if has(NandSigned) => signed(!(b & c)),
        6 => !(b & c) & MASK,

        13 if has(OrthographyNarrow) => value & 0xff_ffff,
        13 if has(OrthographyShort) => value & 0xffff,
        13 if has(OrthographyWide) => Value::from(platter & 0x3ff_ffff),
        13 if has(OrthographySigned) && value >> 24 == 1 => value | 0xfe00_0000,
        13 if has(OrthographyKeepsTop) => value | a & 0xfe00_0000,
        13 => value,
        _ => return Err(Fate::GoesAstray),
    })
}

fn divide(mistakes: &[Mistake], wide: WideDivision, b: Value, c: Value) -> Option<Value> {
    let has = |mistake| mistakes.contains(&mistake);
    let (b, c) = if wide == WideDivision::Masked { (b & MASK, c & MASK) } else { (b, c) };
    let quotient = b.checked_div(c)?;
    Some(match wide {
        _ if has(DivideSigned) => Value::from((b as i32).checked_div(c as i32)?) & MASK,
        _ if has(DivideRemainder) => b % c,
        _ if has(DivideRounds) => b.wrapping_add(c / 2).checked_div(c)?,
        _ if has(DivideInFloat) => (b as f32 / c as f32) as Value & MASK,
        WideDivision::Unsigned => (b as u64 / c as u64) as Value,
        WideDivision::RoundedDown => quotient - Value::from(b % c != 0 && (b < 0) != (c < 0)),
        WideDivision::Masked | WideDivision::RoundedToZero => quotient,
    })
}

fn is_true(mistakes: &[Mistake], condition: Value) -> bool {
    let under = |mistake: &Mistake| match mistake {
        MoveInverted => Some(condition == 0),
        MoveAlways => Some(true),
        MoveOnOne => Some(condition == 1),
        MoveSigned => Some(condition as i32 > 0),
        MoveOnLowByte => Some(condition as u8 != 0),
        MoveOnLowHalf => Some(condition as u16 != 0),
        _ => None,
    };
    mistakes.iter().find_map(under).unwrap_or(condition != 0)
}
