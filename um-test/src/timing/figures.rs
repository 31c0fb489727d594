//! The figures for one workload on one machine, and the file that keeps them.

use std::time::Duration;

use um_cli::Input;

use crate::{Error, table};

const HEADING: [&str; 5] = ["workload", "instructions", "seconds", "noise", "peak memory in bytes"];

#[derive(Clone, Debug)]
pub(super) struct Figures {
    /// As [`table::text`] gives it.
    pub(super) name: String,
    pub(super) steps: u64,
    /// The median.
    pub(super) seconds: f64,
    /// Half the range of the times, as a share of the median.
    pub(super) noise: f64,
    /// 0 if it is not known.
    pub(super) peak_memory: u64,
}

impl Figures {
    pub(super) fn new(name: &str, steps: u64, times: &[Duration], peak_memory: u64) -> Figures {
        let mut times: Vec<f64> = times.iter().map(Duration::as_secs_f64).collect();
        times.sort_by(f64::total_cmp);
        let seconds = times[(times.len() - 1) / 2].midpoint(times[times.len() / 2]);
        let noise = (times[times.len() - 1] - times[0]) / 2.0 / seconds;
        Figures { name: table::text(name), steps, seconds, noise, peak_memory }
    }

    /// How the time has changed from `other`. A change within the two noises together is none.
    pub(super) fn change_from(&self, other: &Figures) -> String {
        let (ratio, noise) = (self.seconds / other.seconds, self.noise + other.noise);
        let verdict = match ratio {
            _ if ratio.ln().abs() <= noise => "within the noise",
            ..1.0 => "faster",
            _ => "slower",
        };
        format!("{:+.0}% ±{:.0}%, {verdict}", 100.0 * (ratio - 1.0), 100.0 * noise * ratio)
    }
}

pub(super) fn to_file(all: &[Figures]) -> Vec<u8> {
    let row = |Figures { name, steps, seconds, noise, peak_memory }: &Figures| {
        vec![
            name.clone(),
            steps.to_string(),
            format!("{seconds:.6}"),
            format!("{noise:.4}"),
            peak_memory.to_string(),
        ]
    };
    table::write(
        &[HEADING.map(String::from).into()]
            .into_iter()
            .chain(all.iter().map(row))
            .collect::<Vec<_>>(),
    )
}

pub(super) fn from_file(file: &Input) -> Result<Vec<Figures>, Error> {
    let parse = |row: &Vec<String>| {
        let [name, steps, seconds, noise, peak_memory, ..] = &row[..] else { return None };
        // A spreadsheet may have saved the file again, with decimal commas.
        let number = |cell: &str| {
            cell.replace(',', ".")
                .parse()
                .ok()
                .filter(|number: &f64| number.is_finite() && *number >= 0.0)
        };
        let (steps, peak_memory) = (number(steps)? as u64, number(peak_memory)? as u64);
        let seconds = number(seconds).filter(|&seconds| seconds > 0.0)?;
        Some(Figures { name: name.clone(), steps, seconds, noise: number(noise)?, peak_memory })
    };
    let rows = table::read(file)?;
    let figures =
        rows.split_first().filter(|(heading, _)| heading.iter().take(HEADING.len()).eq(HEADING));
    let figures = figures.and_then(|(_, rows)| rows.iter().map(parse).collect());
    figures.ok_or_else(|| {
        Error::BadFile(file.name(), "is not a file of times, as --save-times writes".into())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_change_counts_only_beyond_the_noise() {
        let figures = |times: [u64; 3]| Figures::new("", 1, &times.map(Duration::from_millis), 0);
        let before = figures([110, 90, 100]);
        assert_eq!(figures([50, 50, 50]).change_from(&before), "-50% ±5%, faster");
        assert_eq!(figures([108, 108, 108]).change_from(&before), "+8% ±11%, within the noise");
        assert_eq!(figures([200, 180, 220]).change_from(&before), "+100% ±40%, slower");
    }
}
