//! The text cases in `cases/`. `UM_REWRITE_CASES=1 cargo test -p um-aot text` rewrites the results.
//!
//! A case is named `PASS-WHAT.txt`. It holds a form, and then what that pass alone makes of it, with
//! lines within loops starting with `|`.
//!
//! The opening comment makes claims, which must hold even when the result is rewritten. Each is about
//! the number of lines with some text:
//!
//! | Claim | The number |
//! |---|---|
//! | `; gains: TEXT` | rises |
//! | `; loses: TEXT` | falls |
//! | `; keeps: TEXT` | stays, and is not zero |
//!
//! A `TEXT` that starts with `|` is looked for only within loops, and one that ends with `$` only at the
//! end of a line.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::{env, fs};

use crate::ir::Region;
use crate::optimise::PASSES;
use crate::tuning::Tuning;

const AFTER: &str = "\n=== after\n";

/// Numbers values and blocks as they first appear, so that a case does not depend on what was folded.
#[derive(Default)]
struct Printer {
    values: HashMap<String, usize>,
    blocks: HashMap<String, usize>,
}

impl Printer {
    fn print(&mut self, region: &Region) -> String {
        let graph = region.graph();
        let (mut blocks, mut margin, mut text) = (graph.order.iter(), "", String::new());
        for (_, line) in region.lines() {
            if !line.starts_with(' ') {
                let is_in_loop = blocks.next().is_some_and(|&id| graph.loop_of(id).is_some());
                margin = if is_in_loop { "| " } else { "  " };
            }
            text += &format!("{margin}{line}\n");
        }
        text.split_inclusive(|c: char| !c.is_alphanumeric()).map(|word| self.rename(word)).collect()
    }

    /// `word` comes with the character after it.
    fn rename(&mut self, word: &str) -> String {
        let (name, rest) = word.split_at(word.len() - 1);
        let (letter, numbers) = match name.split_at_checked(1) {
            Some(("v", digits)) if digits.parse::<u32>().is_ok() => ('v', &mut self.values),
            Some(("b", digits)) if digits.parse::<u32>().is_ok() => ('b', &mut self.blocks),
            _ => return word.into(),
        };
        let next = numbers.len();
        format!("{letter}{}{rest}", numbers.entry(name.into()).or_insert(next))
    }
}

struct Case {
    path: PathBuf,
    pass: String,
    text: String,
}

impl Case {
    fn all() -> Vec<Case> {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("src/optimise/cases");
        let read = |path: PathBuf| Case {
            pass: path.file_name().unwrap().to_str().unwrap().split('-').next().unwrap().into(),
            text: fs::read_to_string(&path).unwrap(),
            path,
        };
        fs::read_dir(folder).unwrap().map(|entry| read(entry.unwrap().path())).collect()
    }

    /// All but the result.
    fn given(&self) -> &str {
        self.text.split(AFTER).next().unwrap()
    }

    fn claims(&self) -> impl Iterator<Item = (&str, &str)> {
        let comments = self.text.lines().map_while(|line| line.strip_prefix("; "));
        let pairs = comments.filter_map(|line| line.split_once(": "));
        pairs.filter(|(verb, _)| ["gains", "loses", "keeps"].contains(verb))
    }

    fn forms(&self) -> [String; 2] {
        let form: Vec<&str> = self.given().lines().filter(|line| !line.starts_with(';')).collect();
        let (mut region, mut printer) = (Region::parse(&form.join("\n")), Printer::default());
        assert_eq!(region.verify(), Ok(()), "{:?}: as given", self.path);
        let before = printer.print(&region);
        let runs = PASSES.iter().filter(|pass| pass.name == self.pass);
        assert!(
            runs.map(|pass| (pass.run)(&mut region, Tuning::DEFAULT)).count() > 0,
            "no such pass"
        );
        assert_eq!(region.verify(), Ok(()), "{:?}: after the pass", self.path);
        [before, printer.print(&region)]
    }

    /// What is wrong with it.
    fn check(&self) -> Vec<String> {
        let (forms, name) = (self.forms(), self.path.display());
        let is_false = |&(verb, text): &(&str, &str)| {
            let (margin, text) = text.strip_prefix("| ").map_or(("", text), |rest| ("|", rest));
            let has_it =
                |line: &&str| line.starts_with(margin) && format!("{line}$").contains(text);
            let [before, after] = forms.each_ref().map(|form| form.lines().filter(has_it).count());
            match verb {
                "gains" => after <= before,
                "loses" => after >= before,
                _ => after != before || after == 0,
            }
        };
        let false_claims = self.claims().filter(is_false);
        let mut faults: Vec<String> =
            false_claims.map(|(verb, text)| format!("{name} no longer {verb}: {text}")).collect();
        let found = [self.given(), AFTER, &forms[1]].concat();
        if env::var_os("UM_REWRITE_CASES").is_some() && found != self.text {
            fs::write(&self.path, found).unwrap();
        } else if found != self.text {
            faults.push(format!("{name} is now this, which UM_REWRITE_CASES=1 accepts:\n{found}"));
        }
        faults
    }
}

#[test]
fn each_case_has_its_forms_and_bears_out_its_claims() {
    let faults: Vec<String> = Case::all().iter().flat_map(Case::check).collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn each_pass_has_a_case_where_it_acts_and_one_where_it_holds_back() {
    let cases = Case::all();
    for pass in PASSES {
        let own = cases.iter().filter(|case| case.pass == pass.name);
        let holds_back: Vec<bool> =
            own.flat_map(Case::claims).map(|(verb, _)| verb == "keeps").collect();
        assert!(holds_back.contains(&false) && holds_back.contains(&true), "{}", pass.name);
    }
}
