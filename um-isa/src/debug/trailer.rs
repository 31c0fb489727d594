//! The platters after the code that carry the tables: a header, the tables' bytes, and a footer.

use super::DebugInfo;
use super::encoding::Encoding;
use super::tables::Tables;
use crate::{Image, ImageError, Offset};

const VERSION: u32 = 1;
/// Begins the header and ends the footer. Its first platter is an invalid instruction, so on any
/// machine a program that runs off the end of its code still fails there.
const MAGIC: [u32; 2] = [u32::from_be_bytes(*b"\xffUMD"), u32::from_be_bytes(*b"EBUG")];
/// The magic, the version, the length of the code, and the number of bytes in the tables.
const HEADER_PLATTERS: usize = 5;
const VERSION_AT: usize = 2;
const CODE_LENGTH_AT: usize = 3;
const BYTE_COUNT_AT: usize = 4;
/// The checksum of all before it, the length of the whole trailer, and the magic.
const FOOTER_PLATTERS: usize = 4;

/// Why an image's debugging information cannot be used.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Damage {
    /// The header is there, but the image does not end with a footer.
    #[error("its debugging information is cut short, or has something after it")]
    NoFooter,
    /// The checksum is wrong, or the tables make no sense.
    #[error("its debugging information is damaged")]
    Corrupt,
    /// It is in this version of the format, which is unknown.
    #[error("its debugging information has version {0}, and this tool reads version {VERSION}")]
    Version(u32),
}

pub(super) fn attach(image: Image, tables: &Tables) -> Result<Image, ImageError> {
    let mut bytes = Vec::new();
    tables.write(&mut bytes);
    if bytes.len() > Image::MAX_BYTES {
        return Err(ImageError::TooLarge);
    }
    let mut platters = image.into_platters();
    let start = platters.len();
    platters.extend(MAGIC);
    platters.extend([VERSION, start as u32, bytes.len() as u32]);
    bytes.resize(bytes.len().next_multiple_of(4), 0);
    platters.extend(bytes.as_chunks().0.iter().copied().map(u32::from_be_bytes));
    let length = platters.len() - start + FOOTER_PLATTERS;
    platters.extend([checksum(&platters[start..]), length as u32]);
    platters.extend(MAGIC);
    Image::from_platters(platters)
}

/// Splits an image into the program and its debugging information, if it has any.
///
/// If the checksum cannot vouch for where the program ends, the image is returned whole. So is one
/// that ends in another program's information, such as an interpreter followed by its guest.
pub fn detach(image: Image) -> (Image, Result<Option<DebugInfo>, Damage>) {
    let code_length = match find(image.platters()) {
        Ok(Some(length)) => length,
        Ok(None) => return (image, Ok(None)),
        Err(damage) => return (image, Err(damage)),
    };
    let mut code = image.into_platters();
    let tables = decode(&code[code_length..]);
    code.truncate(code_length);
    let info = tables.map(|tables| Some(DebugInfo::new(tables, code.clone())));
    (Image::from_platters(code).expect("the code is a part of an image, and not empty"), info)
}

/// Like [`detach`], but ignores damaged information, with a warning from `tool` about file `name`.
pub fn detach_or_warn(image: Image, tool: &str, name: &str) -> (Image, Option<DebugInfo>) {
    let (image, info) = detach(image);
    (image, info.inspect_err(|&damage| warn(tool, name, damage)).unwrap_or_default())
}

/// Like [`detach`], for a caller that would ignore damage. It need not search the image for any.
pub fn detach_if_whole(image: Image) -> (Image, Option<DebugInfo>) {
    if !image.platters().ends_with(&MAGIC) {
        return (image, None);
    }
    let (image, info) = detach(image);
    (image, info.ok().flatten())
}

/// Gives the warning of [`detach_or_warn`], for a tool that leaves the detaching to a library.
pub fn warn_if_damaged(image: &Image, tool: &str, name: &str) {
    let platters = image.platters();
    let tables =
        find(platters).and_then(|start| start.map(|at| decode(&platters[at..])).transpose());
    if let Err(damage) = tables {
        warn(tool, name, damage);
    }
}

/// Where an image's debugging information begins, if that is known, and just what is wrong with it.
/// `None` if it has none, or it can be used. Unlike [`detach`], this also tells of information that
/// belongs to other code.
pub fn explain_damage(image: &Image) -> Option<(Option<Offset>, String)> {
    let platters = image.platters();
    let Some(start) = header_of(platters) else {
        let text = "its debugging information has a footer, but its header is lost";
        return platters.ends_with(&MAGIC).then(|| (None, text.to_owned()));
    };
    let trailer = &platters[start..];
    let code_length = trailer[CODE_LENGTH_AT];
    let byte_count = trailer.get(BYTE_COUNT_AT).map_or(0, |&count| count as usize);
    let (length, due) = (trailer.len(), HEADER_PLATTERS + byte_count.div_ceil(4) + FOOTER_PLATTERS);
    let footer = || &trailer[length - FOOTER_PLATTERS..];
    let flaw = match find(platters) {
        Ok(Some(_)) => match decode(trailer).err()? {
            Damage::Version(version) => {
                format!("has version {version}, and this tool reads version {VERSION}")
            }
            _ => "has a right checksum, but its tables make no sense".to_owned(),
        },
        Ok(None) => format!(
            "describes {code_length} platters of code, but follows {start}; \
             the code has been edited, or joined to another image"
        ),
        Err(_) if length < due => format!("is cut short, to {length} of its {due} platters"),
        Err(_) if length > due && trailer[..due].ends_with(&MAGIC) => {
            format!("is followed by {} more platters, and must end the image", length - due)
        }
        Err(_) if length > due => format!("has {length} platters, but its header says {due}"),
        Err(_) if footer()[1..] != [length as u32, MAGIC[0], MAGIC[1]] => {
            "has a damaged footer".to_owned()
        }
        Err(_) => format!(
            "has been changed: its checksum is {:#010x}, but its footer says {:#010x}",
            checksum(&trailer[..length - FOOTER_PLATTERS]),
            footer()[0]
        ),
    };
    let text = format!("its debugging information, from offset {start}, {flaw}");
    Some((Some(Offset(start as u32)), text))
}

/// The header that a whole footer leads to, or else the first that names its own offset. Before
/// a footer, any header will do.
fn header_of(platters: &[u32]) -> Option<usize> {
    let is_header = |&at: &usize| {
        platters.get(at..=at + CODE_LENGTH_AT).is_some_and(|header| header.starts_with(&MAGIC))
    };
    let before_magic = platters.strip_suffix(&MAGIC);
    let length = before_magic.and_then(<[u32]>::last);
    let by_footer = length.and_then(|&length| platters.len().checked_sub(length as usize));
    let mut headers = (0..platters.len()).filter(is_header);
    (by_footer.filter(is_header))
        .or_else(|| headers.clone().find(|&at| platters[at + CODE_LENGTH_AT] as usize == at))
        .or_else(|| before_magic.and_then(|_| headers.next_back()))
}

fn warn(tool: &str, name: &str, damage: Damage) {
    um_cli::warn(tool, format_args!("{name}: {damage}; ignoring it"));
}

/// Where this image's own trailer begins.
fn find(platters: &[u32]) -> Result<Option<usize>, Damage> {
    let Some(before_magic) = platters.strip_suffix(&MAGIC) else {
        let is_header = |(offset, header): (usize, &[u32])| {
            header[..MAGIC.len()] == MAGIC && header[CODE_LENGTH_AT] as usize == offset
        };
        // Searching whole slices for one platter is several times quicker than looking at each window.
        let has_header = platters.contains(&MAGIC[0])
            && platters.windows(CODE_LENGTH_AT + 1).enumerate().any(is_header);
        return if has_header { Err(Damage::NoFooter) } else { Ok(None) };
    };
    let &[ref before_footer @ .., sum, length] = before_magic else { return Err(Damage::Corrupt) };
    let start = platters.len().checked_sub(length as usize).ok_or(Damage::Corrupt)?;
    match before_footer.get(start..) {
        Some(checked @ &[first, second, _, code_length, _, ..])
            if [first, second] == MAGIC && checksum(checked) == sum && start > 0 =>
        {
            Ok((code_length as usize == start).then_some(start))
        }
        _ => Err(Damage::Corrupt),
    }
}

/// The tables in a trailer that has a header and a footer.
fn decode(trailer: &[u32]) -> Result<Tables, Damage> {
    let (version, byte_count) = (trailer[VERSION_AT], trailer[BYTE_COUNT_AT] as usize);
    if version != VERSION {
        return Err(Damage::Version(version));
    }
    let body = &trailer[HEADER_PLATTERS..trailer.len() - FOOTER_PLATTERS];
    let bytes: Vec<u8> = body.iter().flat_map(|platter| platter.to_be_bytes()).collect();
    let mut rest = bytes.get(..byte_count).ok_or(Damage::Corrupt)?;
    let tables = Tables::read(&mut rest);
    tables.filter(|tables| rest.is_empty() && tables.is_consistent()).ok_or(Damage::Corrupt)
}

fn checksum(platters: &[u32]) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    platters.iter().for_each(|platter| hasher.update(&platter.to_be_bytes()));
    hasher.finalize()
}
