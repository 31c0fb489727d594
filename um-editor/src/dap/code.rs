//! Showing where the program is: the call stack, its source and its instructions.
//!
//! An instruction's address is its offset in array 0, so each takes one unit of the editor's bytes.

use dapts::{SourceArguments, StackTraceArguments};
use serde::Deserialize;
use serde_json::{Value, json};
use um_isa::Offset;
use um_isa::debug::Position;

use super::session::Session;
use super::{Reply, sources};

/// The most frames or instructions in one response.
const MOST_ITEMS: u64 = 10_000;

/// As in the protocol. The type in `dapts` refuses the negative offsets that editors send.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct DisassembleArguments {
    memory_reference: String,
    offset: Option<i64>,
    instruction_offset: Option<i64>,
    instruction_count: u64,
}

pub(super) fn reference(offset: Offset) -> String {
    format!("{:#x}", offset.0)
}

pub(super) fn address(reference: &str, distance: Option<i64>) -> Result<i64, String> {
    let (digits, radix) = reference.strip_prefix("0x").map_or((reference, 10), |hex| (hex, 16));
    let base = i64::from_str_radix(digits, radix)
        .map_err(|_| format!("`{reference}` is not an offset"))?;
    Ok(base.saturating_add(distance.unwrap_or(0)))
}

impl Session<'_, '_> {
    /// A frame's `id` is one more than its depth.
    pub(super) fn stack(&self, arguments: StackTraceArguments) -> Reply {
        let (info, machine) = (self.debugger.info(), self.debugger.machine());
        let known = info.frames(machine).map(|it| (it.offset, it.position, info.frame_name(&it)));
        let unknown = known.clone().next().is_none().then_some((machine.finger(), None, None));
        let all = known.chain(unknown);
        let levels =
            arguments.levels.filter(|&levels| levels > 0).unwrap_or(MOST_ITEMS).min(MOST_ITEMS);
        let wanted = all.clone().zip(1_u64..).skip(arguments.start_frame.unwrap_or(0) as usize);
        let frames = wanted.take(levels as usize).map(|((offset, position, name), id)| {
            let mut frame = json!({
                "id": id,
                "name": name.map_or_else(|| format!("offset {offset}"), String::from),
                "instructionPointerReference": reference(offset),
                "line": 0,
                "column": 0,
            });
            match position {
                Some(position) => self.locate(&mut frame, "source", position),
                None => frame["presentationHint"] = "subtle".into(),
            }
            frame
        });
        Ok(json!({ "stackFrames": Vec::from_iter(frames), "totalFrames": all.count() }))
    }

    /// Gives an item its line, its column in UTF-16, and under `key` its source.
    fn locate(&self, item: &mut Value, key: &str, Position { file, line, column, .. }: Position) {
        let text = self.debugger.info().line_text(file, line).unwrap_or_default();
        let before = text.chars().take((column as usize).saturating_sub(1));
        let wide = before.filter(|character| character.len_utf16() > 1).count() as u32;
        let (line, column) = self.client.theirs(line, column.saturating_add(wide));
        (item["line"], item["column"]) = (line.into(), column.into());
        item[key] = json!(self.launch.sources.describe(file));
    }

    pub(super) fn source(&self, arguments: SourceArguments) -> Reply {
        let file = match arguments.source {
            Some(source) if arguments.source_reference == 0 => {
                self.launch.sources.identify(&source)
            }
            _ => self.launch.sources.by_reference(arguments.source_reference),
        }?;
        let lines = sources::lines(self.debugger.info(), file).flat_map(|line| [line, "\n"]);
        let content = Some(String::from_iter(lines)).filter(|content| !content.is_empty());
        Ok(
            json!({ "content": content.ok_or("this source was not found, and is not in the image")? }),
        )
    }

    pub(super) fn disassemble(&self, arguments: DisassembleArguments) -> Reply {
        let DisassembleArguments {
            memory_reference,
            offset,
            instruction_offset,
            instruction_count,
        } = arguments;
        if instruction_count > MOST_ITEMS {
            return Err(format!("at most {MOST_ITEMS} instructions are shown at once"));
        }
        let first =
            address(&memory_reference, offset)?.saturating_add(instruction_offset.unwrap_or(0));
        let all = (0..instruction_count as i64)
            .map(|index| self.instruction(first.saturating_add(index)));
        Ok(json!({ "instructions": Vec::from_iter(all) }))
    }

    fn instruction(&self, address: i64) -> Value {
        let offset = u32::try_from(address).ok().map(Offset);
        let Some((offset, (platter, is_described))) =
            offset.and_then(|at| Some((at, self.debugger.instruction(at)?)))
        else {
            // Editors take -1 for no address at all.
            let address = offset.map_or("-1".into(), reference);
            return json!({ "address": address, "instruction": "(outside array 0)", "presentationHint": "invalid" });
        };
        let mut item = json!({
            "address": reference(offset),
            "instruction": platter.to_string(),
            "instructionBytes": format!("{:08x}", platter.0),
        });
        let info = self.debugger.info();
        if let Some((label, 0)) = info.label_before(offset).filter(|_| is_described) {
            item["symbol"] = label.into();
        }
        if let Some(position) = info.position(offset).filter(|_| is_described) {
            self.locate(&mut item, "location", position);
        }
        item
    }
}
