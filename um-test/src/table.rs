//! CSV files, which may come from a spreadsheet or go to one.

use um_cli::text::Source;
use um_cli::{Input, printable};

use crate::Error;

const MAX_BYTES: u64 = 16 << 20;
const MONTHS: [&str; 12] =
    ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];

/// A file's text, from any usual encoding, with `\n` for each line end.
pub(crate) fn decode(file: &Input, bytes: &[u8]) -> Result<Source, Error> {
    let refusal = |looks_like| {
        Error::BadFile(file.name(), format!("is not text, and looks like {looks_like}"))
    };
    Source::decode(file.name(), bytes).map_err(|error| refusal(error.looks_like))
}

/// The rows that are not blank. Cells are separated by whichever of comma, semicolon and tab comes first.
pub(crate) fn read(file: &Input) -> Result<Vec<Vec<String>>, Error> {
    let source = decode(file, &file.read_text(MAX_BYTES)?)?;
    let unquoted = source.text().split('"').step_by(2).flat_map(str::bytes);
    let separator = unquoted.into_iter().find(|byte| b",;\t".contains(byte)).unwrap_or(b',');
    let mut reader = csv::ReaderBuilder::new();
    reader.has_headers(false).flexible(true).trim(csv::Trim::All).delimiter(separator);
    let mut rows = Vec::new();
    for row in reader.from_reader(source.text().as_bytes()).records() {
        let row = row.map_err(|error| Error::BadFile(file.name(), error.to_string()))?;
        if row.iter().any(|cell| !cell.is_empty()) {
            rows.push(row.iter().map(str::to_owned).collect());
        }
    }
    Ok(rows)
}

/// The file for these rows. Some spreadsheets read it as UTF-8 only if it starts with a mark.
pub(crate) fn write(rows: &[Vec<String>]) -> Vec<u8> {
    let mark = if rows.iter().flatten().all(|cell| cell.is_ascii()) { "" } else { "\u{feff}" };
    let mut builder = csv::WriterBuilder::new();
    let mut writer = builder.quote_style(csv::QuoteStyle::NonNumeric).from_writer(Vec::from(mark));
    rows.iter().for_each(|row| writer.write_record(row).expect("the rows are equally long"));
    writer.into_inner().expect("a vector takes any bytes")
}

/// A cell that a spreadsheet keeps as text. What it might take for a formula, a number, a date or a
/// truth value gets an apostrophe in front.
pub(crate) fn text(text: &str) -> String {
    let (text, small) = (printable(text), text.to_lowercase());
    let is_date = MONTHS.iter().any(|month| small.starts_with(month))
        && small.contains(|c: char| c.is_ascii_digit());
    let is_word =
        text.starts_with(char::is_alphabetic) && !is_date && small != "true" && small != "false";
    let is_path = ["/", "./", "../"].iter().any(|start| text.starts_with(start));
    if is_word || is_path || text.is_empty() { text } else { format!("'{text}") }
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_what_a_spreadsheet_would_convert_is_marked() {
        for cell in ["=1+1", "+x", "-x", "@x", " =1", "007", "1e5", "3/4", "MAR1", "True", "'x"] {
            assert_eq!(super::text(cell), format!("'{cell}"));
        }
        for cell in ["Zoë", "mark", "./a/um", "a=b", ""] {
            assert_eq!(super::text(cell), cell);
        }
    }
}
