//! Finds runs of operators that most languages would group otherwise, and writes both groupings.

use std::fmt::Display;

use super::ast::{Chain, Expr};
use crate::diagnostic::{Advice, Problem, abridge};
use crate::operator::{Arithmetic, Comparison, Connective, Operator};
use crate::source::Span;

/// A longer suggestion is abridged.
const LONGEST_SUGGESTION: usize = 400;

pub(super) trait Ranked: Copy + Display {
    /// How tightly most languages bind it, among the operators of its S-UM level.
    fn usual_rank(self) -> u8;
}

impl Ranked for Operator {
    fn usual_rank(self) -> u8 {
        match self {
            Operator::Arithmetic(operator) => match operator {
                Arithmetic::BitOr => 0,
                Arithmetic::BitXor => 1,
                Arithmetic::BitAnd => 2,
                Arithmetic::ShiftLeft | Arithmetic::ShiftRight => 3,
                Arithmetic::Add | Arithmetic::Subtract => 4,
                Arithmetic::Multiply | Arithmetic::Divide | Arithmetic::Remainder => 5,
            },
            Operator::Comparison(Comparison::Equal | Comparison::NotEqual) => 0,
            Operator::Comparison(_) => 1,
        }
    }
}

impl Ranked for Connective {
    fn usual_rank(self) -> u8 {
        (self == Connective::And).into()
    }
}

pub(super) fn unusual_grouping<Op: Ranked>(text: &str, chain: &Chain<Op, Expr>) -> Option<Problem> {
    let ranks: Vec<u8> = chain.links.iter().map(|link| link.operator.usual_rank()).collect();
    let at = ranks.windows(2).position(|pair| pair[0] < pair[1])?;
    let (early, late) = (chain.links[at].operator, &chain.links[at + 1]);
    let message = format!("`{early}` applies before `{}` here, from left to right", late.operator);
    let spans: Vec<Span> = chain.operands().map(|operand| operand.span).collect();
    let groupings = [left_to_right(&ranks), by_rank(&ranks)]
        .map(|around| (write(text, chain, &around), insertions(&spans, &around)));
    Some(both_ways(Problem::new(late.span, message), groupings))
}

/// An expression with parentheses added, and the edits that add them.
pub(super) type Grouping = (String, Vec<(Span, String)>);

/// The first grouping is S-UM's, and the second the usual one.
pub(super) fn both_ways(warning: Problem, groupings: [Grouping; 2]) -> Problem {
    let purposes = ["to keep this meaning", "for the usual precedence"];
    purposes.into_iter().zip(groupings).fold(warning, |warning, (purpose, (written, edits))| {
        let mut advice = Advice::from(format!("{purpose}, write `{written}`"));
        advice.edits = edits;
        warning.advise(advice)
    })
}

/// The edits that put parentheses around the whole of a span.
pub(super) fn enclose(span: Span) -> Vec<(Span, String)> {
    insertions(&[span], &[Parentheses { opening: 1, closing: 1 }])
}

fn insertions(operands: &[Span], around: &[Parentheses]) -> Vec<(Span, String)> {
    let edits = operands.iter().zip(around).flat_map(|(span, around)| {
        [(span.before(), "(".repeat(around.opening)), (span.after(), ")".repeat(around.closing))]
    });
    edits.filter(|(_, text)| !text.is_empty()).collect()
}

/// The parentheses to put around one operand.
#[derive(Clone, Copy, Default)]
struct Parentheses {
    opening: usize,
    closing: usize,
}

/// Operator `n` is between operands `n` and `n + 1`.
fn left_to_right(ranks: &[u8]) -> Vec<Parentheses> {
    let mut around = vec![Parentheses::default(); ranks.len() + 1];
    for at in (1..ranks.len()).filter(|&at| ranks[at - 1] < ranks[at]) {
        around[0].opening += 1;
        around[at].closing += 1;
    }
    around
}

fn by_rank(ranks: &[u8]) -> Vec<Parentheses> {
    let mut around = vec![Parentheses::default(); ranks.len() + 1];
    for at in (1..ranks.len()).filter(|&at| ranks[at - 1] < ranks[at]) {
        let tighter = ranks[at..].iter().take_while(|&&rank| rank > ranks[at - 1]).count();
        around[at].opening += 1;
        around[at + tighter].closing += 1;
    }
    around
}

fn write<Op: Display>(text: &str, chain: &Chain<Op, Expr>, around: &[Parentheses]) -> String {
    let mut written = String::new();
    let mut previous: Option<Span> = None;
    for (at, operand) in chain.operands().enumerate() {
        if let Some(previous) = previous.replace(operand.span) {
            let operator = chain.links[at - 1].operator.to_string();
            let is_tight = text[previous.range().end..operand.span.range().start] == operator
                && around[at - 1].closing + around[at].opening == 0;
            written += &if is_tight { operator } else { format!(" {operator} ") };
        }
        written += &"(".repeat(around[at].opening);
        written += &abridge(&text[operand.span.range()]);
        written += &")".repeat(around[at].closing);
    }
    if written.len() > LONGEST_SUGGESTION { abridge(&written) } else { written }
}
