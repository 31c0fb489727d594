//! Every command, with its abbreviations, its help and its action.

use super::run::Direction::{Backwards, Forwards};
use super::{Exit, Outcome};
use crate::debugger::Debugger;

type Action = fn(&mut Debugger<'_>, &str) -> Outcome;

/// What an empty line does after a command, on a terminal.
#[derive(Clone, Copy)]
enum Repeat {
    Nothing,
    WholeLine,
    WithoutArguments,
}

pub(super) struct Command {
    pub(super) name: &'static str,
    /// Any prefix that is no other command's works too.
    pub(super) aliases: &'static [&'static str],
    arguments: &'static str,
    purpose: &'static str,
    pub(super) details: &'static str,
    repeat: Repeat,
    pub(super) action: Action,
}

impl Command {
    const fn new(name: &'static str, purpose: &'static str, action: Action) -> Command {
        let repeat = Repeat::Nothing;
        Command { name, aliases: &[], arguments: "", purpose, details: "", repeat, action }
    }

    const fn or(self, aliases: &'static [&'static str]) -> Command {
        Command { aliases, ..self }
    }

    const fn taking(self, arguments: &'static str) -> Command {
        Command { arguments, ..self }
    }

    const fn explained(self, details: &'static str) -> Command {
        Command { details, ..self }
    }

    const fn repeating(self, repeat: Repeat) -> Command {
        Command { repeat, ..self }
    }

    /// It takes a count, and an empty line repeats it.
    const fn counted(self) -> Command {
        self.taking("[N]").repeating(Repeat::WholeLine)
    }

    pub(super) fn summary(&self, prefix: &str) -> String {
        let usage = format!("{prefix}{} {}", self.name, self.arguments);
        format!("{usage:<30} {:<6} {}", self.aliases.first().unwrap_or(&""), self.purpose)
    }

    /// What an empty line stands for after `line`.
    pub(super) fn repetition(&self, line: &str) -> String {
        match self.repeat {
            Repeat::Nothing => String::new(),
            Repeat::WholeLine => line.into(),
            Repeat::WithoutArguments => self.name.into(),
        }
    }
}

pub(super) const NOTES: &str = "
`help COMMAND` says more; `help break` explains places, and `help print` expressions.
Ctrl-C stops the program. On a terminal, Tab completes and an empty line repeats a step.";

const PLACES: &str = "\
A place is a procedure, a label, FILE:LINE, :LINE in the current file, an offset, or *EXPR.
Without one it is the next instruction. For example: break prog.sum:12 if i > 3";

const EXPRESSIONS: &str = "\
Values:    12, 0xff, 'a', a variable, a label's offset, r0 to r7, $pc, and $steps run so far
Elements:  a[i] and length(a); r1[i] and m[r1][i] by the machine's identifier; *i in array 0
Operators: * / %, + -, << >>, &, ^, |, comparisons, && or AND, || or OR; and -, ~, !, NOT
Arithmetic is unsigned, modulo 2^32. `print a[2]@5` shows five elements from a[2].
Formats:   /x hexadecimal, /d signed, /u unsigned, /t binary, /c character";

const EXTENTS: &str = "\
A procedure is shown whole. END is the place to stop before, or +N for N instructions.";

const WATCHES: &str = "\
The program stops just after the value changes, or going backwards just before.
`watch a[i]` watches the platter that a[i] is now. A local variable is watched in its own call.";

#[rustfmt::skip]
pub(super) const COMMANDS: &[Command] = &[
    Command::new("break", "Stop at a place", |d, text| d.set_breakpoint(text, false))
        .or(&["b", "br"]).taking("[PLACE] [if EXPR]").explained(PLACES),
    Command::new("tbreak", "Stop there once", |d, text| d.set_breakpoint(text, true))
        .taking("[PLACE] [if EXPR]").explained(PLACES),
    Command::new("watch", "Stop when a variable, register or platter changes", |d, text| d.watch(text))
        .taking("EXPR [if EXPR]").explained(WATCHES),
    Command::new("condition", "Change a breakpoint's condition, or remove it", |d, text| d.condition(text))
        .taking("N [EXPR]"),
    Command::new("delete", "Delete these breakpoints, or all", |d, text| d.delete(text))
        .or(&["d"]).taking("[N...]"),
    Command::new("disable", "Turn them off", |d, text| d.enable(text, false))
        .or(&["dis", "disa"]).taking("[N...]"),
    Command::new("enable", "Turn them on", |d, text| d.enable(text, true))
        .taking("[N...]"),
    Command::new("continue", "Run on", |d, text| d.resume(text, Forwards))
        .or(&["c", "cont"]).counted(),
    Command::new("step", "Run to the next line, entering calls", |d, text| d.step(text, Forwards))
        .or(&["s"]).counted(),
    Command::new("next", "Run to the next line, over calls", |d, text| d.next(text, Forwards))
        .or(&["n"]).counted(),
    Command::new("stepi", "Run one instruction", |d, text| d.step_instructions(text, Forwards))
        .or(&["si"]).counted(),
    Command::new("finish", "Run until the selected frame returns", |d, text| d.finish(text, Forwards))
        .or(&["fin"]).repeating(Repeat::WholeLine),
    Command::new("run", "Run again from the start, on the same input", |d, text| d.restart(text))
        .or(&["r"]),
    Command::new("reverse-continue", "Run backwards", |d, text| d.resume(text, Backwards))
        .or(&["rc"]).counted(),
    Command::new("reverse-step", "Go back a line, entering calls", |d, text| d.step(text, Backwards))
        .or(&["rs"]).counted(),
    Command::new("reverse-next", "Go back a line, over calls", |d, text| d.next(text, Backwards))
        .or(&["rn"]).counted(),
    Command::new("reverse-stepi", "Go back one instruction", |d, text| d.step_instructions(text, Backwards))
        .or(&["rsi"]).counted(),
    Command::new("reverse-finish", "Go back to the selected frame's call", |d, text| d.finish(text, Backwards))
        .repeating(Repeat::WholeLine),
    Command::new("print", "Show a value", |d, text| d.print(text))
        .or(&["p"]).taking("[/FORMAT] EXPR").explained(EXPRESSIONS),
    Command::new("backtrace", "Show the calls: the innermost N, or the outermost", |d, text| d.backtrace(text))
        .or(&["bt", "where"]).taking("[N | -N]"),
    Command::new("frame", "Select a frame, or show the selected one", |d, text| d.select_frame(text))
        .or(&["f"]).taking("[N]"),
    Command::new("up", "Select the caller", |d, text| d.up(text))
        .counted(),
    Command::new("down", "Select the callee", |d, text| d.down(text))
        .counted(),
    Command::new("list", "Show source", |d, text| d.list(text))
        .or(&["l"]).taking("[LINE[, LAST] | PLACE]").repeating(Repeat::WithoutArguments),
    Command::new("disassemble", "Show instructions", |d, text| d.disassemble(text))
        .or(&["disas"]).taking("[PLACE[, END]]").explained(EXTENTS),
    Command::new("info", "Show breakpoints, registers, locals and more", |d, text| d.info(text))
        .or(&["i"]).taking("SUBJECT"),
    Command::new("help", "Show this, or explain a command", |d, text| d.help(text))
        .or(&["h"]).taking("[COMMAND]"),
    Command::new("quit", "Leave", |_, _| Err(Exit::Quit))
        .or(&["q", "exit"]),
];

#[rustfmt::skip]
pub(super) const SUBJECTS: &[Command] = &[
    Command::new("breakpoints", "Breakpoints and watchpoints", |d, text| d.show_breakpoints(text))
        .or(&["b", "watchpoints", "watch"]),
    Command::new("registers", "The registers and the finger", |d, text| d.show_registers(text))
        .or(&["r"]).taking("[NAME...]"),
    Command::new("locals", "The selected frame's variables", |d, text| d.show_locals(text, false))
        .or(&["lo"]),
    Command::new("args", "Its parameters", |d, text| d.show_locals(text, true)),
    Command::new("variables", "The global variables", |d, text| d.show_globals(text))
        .or(&["globals"]),
    Command::new("functions", "The procedures", |d, text| d.show_procedures(text))
        .or(&["procedures"]),
    Command::new("line", "The offsets and the line of a place", |d, text| d.show_place(text))
        .taking("[PLACE]"),
    Command::new("stack", "The calls", |d, text| d.backtrace(text))
        .or(&["s"]),
    Command::new("record", "How far back the history reaches, and its size", |d, text| d.show_history(text))
        .or(&["history"]),
];
