//! Saving a machine and opening it again, in the format of `docs/snapshot-format.md`.

mod error;
mod read;
mod save_file;

use std::fs::File;
use std::io::Read;
use std::path::Path;

use um_snapshot::Problem;
use um_snapshot::files::{self, Ancestor};
use um_snapshot::format::{self, Header};

pub use error::{SnapshotError, SnapshotProblem};
pub use save_file::SaveFile;

use crate::Machine;

/// A stopped machine, with the bytes that were on their way in and out.
///
/// ```
/// use um_ref::{End, Machine, Script, Snapshot};
///
/// let mut machine = Machine::new(um_isa::assemble("const r1, 'A'\nout r1\nhalt")?);
/// let mut console = Script::default();
/// machine.run(&mut console, 1)?;
/// let bytes = Snapshot::new(machine).to_bytes();
///
/// let mut resumed = Snapshot::from_bytes(&bytes)?.machine;
/// assert_eq!(resumed.run(&mut console, 10)?, End::Halted);
/// assert_eq!(console.output, b"A");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Snapshot {
    /// The machine. Its count of steps is not saved.
    pub machine: Machine,
    /// Input that was read ahead and not used. It comes before any other.
    pub input: Vec<u8>,
    /// Output that could not be written. It comes before any other.
    pub output: Vec<u8>,
    pub(crate) origin: Option<Origin>,
}

/// The file that a machine was resumed from.
#[derive(Clone, Debug)]
pub(crate) struct Origin {
    /// Safe to print.
    pub(crate) name: String,
    ancestor: Ancestor,
}

impl Snapshot {
    /// A snapshot with no input or output.
    pub fn new(machine: Machine) -> Snapshot {
        Snapshot { machine, input: Vec::new(), output: Vec::new(), origin: None }
    }

    /// Reads the file at `path`, which may be a pipe.
    pub fn open(path: &Path) -> Result<Snapshot, SnapshotError> {
        let open = || {
            let file = File::open(path).map_err(|error| Problem::Read(error.into()))?;
            let (snapshot, header) = read::read(|buffer| files::File::fill(&file, buffer))?;
            let ancestor = Ancestor::new(header, &snapshot);
            Ok(Snapshot {
                origin: Some(Origin { name: um_cli::printable(path), ancestor }),
                ..snapshot
            })
        };
        open().map_err(|problem| SnapshotError::new(path, problem))
    }

    /// Reads the bytes of a file.
    pub fn from_bytes(mut bytes: &[u8]) -> Result<Snapshot, SnapshotProblem> {
        Ok(read::read(|buffer| Ok(bytes.read(buffer)?)).map_err(SnapshotProblem::new)?.0)
    }

    /// The bytes that [`SaveFile::save`] writes.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = vec![0; Header::BYTES];
        let header = format::write(self, &mut |piece| {
            bytes.extend(piece);
            Ok(())
        });
        bytes[..Header::BYTES].copy_from_slice(&header.expect("no piece is refused").to_bytes());
        bytes
    }
}

#[doc(hidden)]
impl format::Machine for Snapshot {
    fn input(&self) -> impl Iterator<Item = u8> + Clone {
        self.input.iter().copied()
    }

    fn output(&self) -> &[u8] {
        &self.output
    }

    fn registers(&self) -> [u32; 8] {
        self.machine.registers
    }

    fn finger(&self) -> u32 {
        self.machine.finger.0
    }

    fn program(&self) -> &[u32] {
        self.machine.array(0).unwrap_or_default()
    }

    fn arrays(&self) -> impl Iterator<Item = (u32, &[u32])> {
        self.machine.arrays().skip(1)
    }

    fn reuse_order(&self) -> Option<impl Iterator<Item = u32>> {
        Some(self.machine.arrays.reuse_order().map(|id| id.0))
    }
}
