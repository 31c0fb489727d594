//! Debugging information: files, lines, labels, procedures, variables and frames.
//!
//! A compiler describes its code to a [`Builder`], which appends the description to the image. A
//! tool takes it off again with [`detach`], so the program runs exactly as it would without it.
//! `docs/debug-format.md` gives the encoding.
//!
//! ```
//! use um_isa::{Offset, debug};
//!
//! let text = "const r1, 1\nend: halt";
//! let code = um_isa::assemble(text)?;
//! let mut builder = debug::Builder::new();
//! let file = builder.file("one.uma", text);
//! builder.statement(Offset(0), file.at(1, 1));
//! builder.statement(Offset(1), file.at(2, 6));
//! builder.label("end", Offset(1));
//!
//! let (image, info) = debug::detach(builder.attach(code.clone())?);
//! let info = info?.expect("it was attached");
//! assert_eq!(image, code);
//! assert_eq!(info.position(Offset(1)), Some(file.at(2, 6)));
//! assert_eq!(info.label_before(Offset(1)), Some(("end", 0)));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod array_checks;
mod builder;
mod encoding;
mod expr;
pub(crate) mod infer;
mod info;
mod report;
mod runs;
mod tables;
mod trailer;
mod unwind;

pub use builder::Builder;
pub use expr::{Expr, MachineState, Op};
pub use info::DebugInfo;
pub use report::{StackEntry, stack_report};
pub use tables::{FileId, FrameRule, Position, ScopeId, Variable};
pub use trailer::{
    Damage, detach, detach_if_whole, detach_or_warn, explain_damage, warn_if_damaged,
};
pub use unwind::{Frame, FrameId, Frames};
