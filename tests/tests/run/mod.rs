//! `um-aot --run`, its cache, and programs whose code arrives late.

mod cache;
mod images;
mod limits;
mod native;
mod patches;

use std::os::unix::process::CommandExt;
use std::process::Command;

use um_isa::Image;
use um_tests::{Behaviour, Engine, Program, observe};

const WORKER: &str = include_str!("../../../fixtures/run/worker.uma");
/// Input on which the worker takes more than ten million steps.
const WORK: &[u8] = b"Sandstone, limestone, slate, granite and marble";
/// A run that interprets fewer instructions than this has done nearly all of that work natively.
const FEW: u64 = 500_000;
/// With fewer than this, it has not even warmed up in the interpreter.
const NEXT_TO_NONE: u64 = 5_000;

fn worker_image() -> Image {
    um_isa::assemble(WORKER).unwrap()
}

fn worker() -> Program {
    Program::new(&worker_image())
}

/// With one core, `--run` translates between instructions, at points that depend on no clock.
fn on_one_core(mut command: Command) -> Command {
    // SAFETY: the closure makes only system calls, with a set of its own for which zeros are valid.
    unsafe {
        command.pre_exec(|| {
            let mut one = std::mem::zeroed();
            libc::CPU_SET(libc::sched_getcpu() as usize, &mut one);
            match libc::sched_setaffinity(0, size_of_val(&one), &one) {
                0 => Ok(()),
                _ => Err(std::io::Error::last_os_error()),
            }
        });
    }
    command
}

/// `um-aot --run` on one core, with the program's own cache.
fn at_once(program: &Program) -> Command {
    on_one_core(program.command(Engine::Run, b""))
}

fn oracle(program: &Program, input: &[u8]) -> Behaviour {
    program.run(Engine::Oracle, input).behaviour()
}
