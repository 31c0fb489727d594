//! The code for small forms. The fixtures and the fuzzer check what such code computes.

use iced_x86::{Decoder, Instruction, Mnemonic};
use um_isa::Offset;

use super::roles::CellBase;
use super::{Conventions, Part, emit_region};
use crate::ir::Region;
use crate::registers::Constants;
use crate::tuning::Tuning;
use crate::{CodegenOptions, Numbering};

/// The instructions that usually run, after the test of the gate.
fn hot_code(form: &str, tuning: &Tuning) -> Vec<Instruction> {
    let region = Region::parse(&form.replace(';', "\n"));
    assert_eq!(region.verify(), Ok(()));
    let codegen = CodegenOptions { numbering: Numbering::Positions, counts_steps: false };
    let conventions = Conventions { codegen, cells: CellBase(0) };
    let code = emit_region(&region, Offset(0), &Constants::NONE, conventions, false, tuning);
    let bytes = &code.unwrap().unwrap().chunk.parts[Part::Hot as usize];
    Decoder::new(64, bytes, 0).into_iter().skip(2).collect()
}

fn mnemonics(form: &str) -> Vec<Mnemonic> {
    hot_code(form, Tuning::DEFAULT).iter().map(Instruction::mnemonic).collect()
}

#[test]
fn a_result_is_computed_in_the_register_that_the_exit_wants() {
    let code = mnemonics("b0:; v0 = r1; v1 = v0 + 5; goto 9 (r1=v1)");
    assert_eq!(code, [Mnemonic::Add, Mnemonic::Jmp]);
}

#[test]
fn two_registers_change_places_in_three_moves() {
    let code = mnemonics("b0:; v0 = r1; v1 = r2; goto 9 (r1=v1 r2=v0)");
    assert_eq!(code, [Mnemonic::Mov, Mnemonic::Mov, Mnemonic::Mov, Mnemonic::Jmp]);
}

#[test]
fn a_constant_is_divided_by_without_dividing() {
    let code = mnemonics("b0:; v0 = r1; v1 = v0 / 10; goto 9 (r1=v1)");
    assert!(code.contains(&Mnemonic::Mul) && !code.contains(&Mnemonic::Div));
}

#[test]
fn a_small_offset_of_any_array_costs_one_comparison() {
    let code = mnemonics("b0:; v0 = r1; v1 = any v0[1] else interpret 0 (r1=v0); goto 9 (r1=v1)");
    assert_eq!(code[..3], [Mnemonic::Cmp, Mnemonic::Jle, Mnemonic::Mov]);
}

#[test]
fn a_long_chain_of_sunk_values_needs_no_deep_stack() {
    let chain: String = (0..3000).map(|link| format!(", v{} = v{link} * 7", link + 1)).collect();
    let form = format!("b0:; v0 = r1; goto 9 (r1=v3000){chain}");
    let thread = std::thread::Builder::new().stack_size(64 << 10);
    let code = thread.spawn(move || mnemonics(&form)).unwrap().join().unwrap();
    assert_eq!(code.iter().filter(|&&mnemonic| mnemonic == Mnemonic::Imul).count(), 3000);
}
