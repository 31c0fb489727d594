//! The choices that a user makes about a translation.

/// How to translate.
///
/// ```
/// let mut options = um_aot::Options::default();
/// options.mode = um_aot::Mode::Small;
/// options.training = Some(b"look\nquit\n".to_vec());
/// assert_eq!(options.identifiers, um_aot::Identifiers::Auto);
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The trade of size for speed.
    pub mode: Mode,
    /// Which identifiers Allocation gives.
    pub identifiers: Identifiers,
    /// Input for the rehearsal, which otherwise stops at the first Input.
    pub training: Option<Vec<u8>>,
    /// Leave section headers and symbols out of the executable.
    pub strip: bool,
}

/// How much of a program becomes native code. The rest is interpreted, with the same results.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mode {
    /// All the code that can be found.
    #[default]
    Fast,
    /// Only what the rehearsal ran often.
    Small,
    /// Nothing.
    Interpret,
}

/// Which identifiers Allocation gives. The specification allows any that are not zero.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Identifiers {
    /// `Fast`, unless the program shows that it expects `Sequential`.
    #[default]
    Auto,
    /// An identifier is the array's position in the heap.
    Fast,
    /// 1, 2, 3…, with the one abandoned last reused first, exactly as in `um-ref`.
    Sequential,
}

/// The identifiers that an executable really gets.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Numbering {
    Positions,
    Sequential,
}
